/* Sorted payloads in the formats that routers and RTR servers read. */
#ifndef RPKI_VALIDATOR_OUTPUT_H
#define RPKI_VALIDATOR_OUTPUT_H

#include <stdio.h>

#include "validator/anchor/anchor.h"
#include "validator/output/payloads.h"

typedef struct rpki_output_format rpki_output_format_t;

typedef struct {
    const rpki_output_format_t *format;
    const rpki_payloads_t *payloads;
    const rpki_anchors_t *anchors;
    rpki_time_t build_time; /* the real clock, whatever --time says */
} rpki_output_t;

/* "csv", "json", "bird" or "openbgpd". NULL for any other name. */
const rpki_output_format_t *rpki_output_format_find(const char *name);

/* Replaces the file atomically, or writes to standard output if the path is NULL. */
bool rpki_output_write(const rpki_output_t *output, const char *path, apr_pool_t *pool,
                       rpki_error_t *error);

/* The part of a CSV or JSON file that goes with those VRPs. Returns whether another part follows.
 */
bool rpki_output_print_part(const rpki_output_t *output, size_t first, size_t count, FILE *file,
                            apr_pool_t *pool);

/* How many VRPs an earlier run left in that file, to tell the operator of a large drop. */
size_t rpki_output_count_vrps(const rpki_output_format_t *format, const char *path);

#endif
