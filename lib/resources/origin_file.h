/*
 * Files of ROAs or payloads, in any usual encoding and gzipped or not: a validator's CSV or JSON,
 * a table as people save it, or Krill's lines of the form "192.0.2.0/24-24 => 64496".
 */
#ifndef RPKI_LIB_ORIGIN_FILE_H
#define RPKI_LIB_ORIGIN_FILE_H

#include <apr_tables.h>

#include "lib/resources/origin_index.h"

typedef void rpki_origin_visitor_t(void *context, const rpki_origin_t *origin, size_t line);

/*
 * In the file's order. An error names the line and the cause. Leaves nothing in the pool.
 * `customers`, unless NULL, gets a uint32_t for each ASPA in a validator's JSON.
 */
bool rpki_origin_file_read(rpki_bytes_t contents, rpki_origin_visitor_t *visitor, void *context,
                           apr_array_header_t *customers, apr_pool_t *pool, rpki_error_t *error);

/* A finished index of the file's payloads, or NULL. An error names the file. */
rpki_origin_index_t *rpki_origin_file_load(const char *path, apr_array_header_t *customers,
                                           apr_pool_t *pool, rpki_error_t *error);

#endif
