/* Sizes as operators type them. */
#ifndef RPKI_LIB_SIZE_H
#define RPKI_LIB_SIZE_H

#include "lib/base/bytes.h"

/* A number of bytes up to `maximum`, which may end in K, M, G or T for a power of 1024. */
bool rpki_size_parse(const char *text, uint64_t maximum, uint64_t *size, apr_pool_t *pool);

#endif
