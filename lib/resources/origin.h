/* What a ROA says of one prefix: which AS may announce it, and down to what length. */
#ifndef RPKI_LIB_ORIGIN_H
#define RPKI_LIB_ORIGIN_H

#include "lib/resources/resources.h"

typedef struct {
    uint32_t asn;
    rpki_family_t family;
    rpki_range_t prefix;
    unsigned max_length;
} rpki_origin_t;

/* "AS64496 192.0.2.0/24-24" */
char *rpki_origin_describe(const rpki_origin_t *origin, apr_pool_t *pool);

#endif
