/* Files that may be gzipped (RFC 1952). */
#ifndef RPKI_LIB_GZIP_H
#define RPKI_LIB_GZIP_H

#include "lib/base/bytes.h"

/* Unpacks all members into the pool. Contents that are not gzipped are left as they are. */
bool rpki_gunzip(rpki_bytes_t *contents, size_t max_size, apr_pool_t *pool, rpki_error_t *error);

#endif
