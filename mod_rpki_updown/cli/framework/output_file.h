/* A file that is opened with the operator's rights, and written after the store has taken them. */
#ifndef RPKI_CLI_OUTPUT_FILE_H
#define RPKI_CLI_OUTPUT_FILE_H

#include <stdio.h>

#include "lib/base/bytes.h"

typedef struct {
    const char *path;
    FILE *stream;
} rpki_output_file_t;

/* A path of "-" is standard output. What the file holds stays until it is written. */
bool rpki_output_file_open(const char *path, rpki_output_file_t *file, apr_pool_t *pool,
                           rpki_error_t *error);

/* After a failure the file is empty, so that no part of it is taken for the whole. */
bool rpki_output_file_write(const rpki_output_file_t *file, rpki_bytes_t contents,
                            rpki_error_t *error);

#endif
