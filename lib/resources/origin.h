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

/* An announcement in BGP. One whose path ends in an AS_SET has the origin 0: nothing matches it. */
typedef struct {
    rpki_number_t address;
    uint32_t asn;
    uint8_t family; /* RPKI_IPV4 or RPKI_IPV6 */
    uint8_t length;
} rpki_route_t;

/* One number, with or without "AS". */
bool rpki_asn_parse(const char *text, uint32_t *asn, rpki_error_t *error);

/* The prefix must have its length, and no host bits. */
bool rpki_route_parse(const char *asn, const char *prefix, rpki_route_t *route,
                      rpki_error_t *error);

/* The maximum length may instead follow the prefix, after a hyphen. "" is the prefix's own. */
bool rpki_origin_parse(const char *asn, const char *prefix, const char *max_length,
                       rpki_origin_t *origin, rpki_error_t *error);

/* The origin that allows this route and no other. */
rpki_origin_t rpki_origin_of_route(const rpki_route_t *route);

bool rpki_origin_equal(const rpki_origin_t *a, const rpki_origin_t *b);

/* Of its prefix. */
unsigned rpki_origin_length(const rpki_origin_t *origin);

/* "AS64496 192.0.2.0/24-24" */
char *rpki_origin_describe(const rpki_origin_t *origin, apr_pool_t *pool);

#endif
