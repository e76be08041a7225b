/*
 * What a file for `rpki-ca import` says, in either format, before it is compared with the store.
 * Everything lives in the pool that it was read with.
 */
#ifndef RPKI_CLI_IMPORT_FILE_H
#define RPKI_CLI_IMPORT_FILE_H

#include <apr_hash.h>
#include <apr_tables.h>

#include "lib/resources/resources.h"

/* One resource of one holder. Names are as the file spells them. */
typedef struct {
    const char *child;
    const char *class_name;
    rpki_range_t range;
    rpki_family_t family;
    size_t line;
} rpki_import_item_t;

typedef struct {
    apr_array_header_t *items; /* of rpki_import_item_t, in the file's order */
    const char *only_class;    /* the operator's --class, or NULL */
    bool delegated;            /* the statistics format, whose holders need not be children */
    uint64_t records_declared; /* by that format's version line, or 0 */
    uint64_t records_found;
    size_t records_without_holder; /* allocated, but with no opaque id */
    apr_hash_t *names;             /* each name is kept once */
} rpki_import_file_t;

/* Recognises the encoding, the format and the delimiter. An error names the line and the cause. */
bool rpki_import_file_read(rpki_bytes_t contents, const char *only_class, rpki_import_file_t *file,
                           apr_pool_t *pool, rpki_error_t *error);

/* "AS64496" or "192.0.2.0/24". */
const char *rpki_import_item_resource(const rpki_import_item_t *item, apr_pool_t *pool);

#endif
