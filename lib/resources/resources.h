/* Sets of AS numbers and IP addresses (RFC 3779). Sets never change, so results may share ranges.
 */
#ifndef RPKI_LIB_RESOURCES_H
#define RPKI_LIB_RESOURCES_H

#include "lib/base/bytes.h"

typedef enum {
    RPKI_AS,
    RPKI_IPV4,
    RPKI_IPV6,
    RPKI_FAMILY_COUNT
} rpki_family_t;

/* An AS number or an IPv4 address is in the low 32 bits. */
typedef struct {
    uint64_t high;
    uint64_t low;
} rpki_number_t;

typedef struct {
    rpki_number_t min;
    rpki_number_t max;
} rpki_range_t;

/* Canonical: sorted, with no two ranges that overlap or touch. Zeroed, it is the empty set. */
typedef struct {
    const rpki_range_t *ranges;
    size_t count;
    bool inherit; /* then there are no ranges; resolve it before any set operation */
} rpki_set_t;

typedef struct {
    rpki_set_t sets[RPKI_FAMILY_COUNT];
} rpki_resources_t;

const char *rpki_family_name(rpki_family_t family); /* "as", "ipv4" or "ipv6" */
unsigned rpki_family_bits(rpki_family_t family);

int rpki_number_compare(rpki_number_t a, rpki_number_t b);

enum {
    RPKI_MAX_NUMBER_SIZE = 16
};

/* Big-endian, in rpki_family_bits(family) / 8 bytes. */
rpki_number_t rpki_number_from_bytes(rpki_family_t family, const uint8_t *bytes);
void rpki_number_to_bytes(rpki_family_t family, rpki_number_t number, uint8_t *bytes);

/* The prefix of that length which holds the address. */
rpki_range_t rpki_range_from_prefix(rpki_family_t family, rpki_number_t address, unsigned length);
/* The length of the prefix that the range is, or -1 if it is none. */
int rpki_range_prefix_length(rpki_family_t family, rpki_range_t range);

/* Whether the second starts after the first ends, with at least one number between them. */
bool rpki_ranges_leave_gap(rpki_range_t earlier, rpki_range_t later);

/* Sorts and merges the ranges in place. */
rpki_set_t rpki_set_from_ranges(rpki_range_t *ranges, size_t count);
rpki_set_t rpki_set_union(rpki_set_t a, rpki_set_t b, apr_pool_t *pool);
rpki_set_t rpki_set_intersection(rpki_set_t a, rpki_set_t b, apr_pool_t *pool);
rpki_set_t rpki_set_difference(rpki_set_t a, rpki_set_t b, apr_pool_t *pool);
bool rpki_set_contains(rpki_set_t set, rpki_range_t range);
bool rpki_set_encompasses(rpki_set_t outer, rpki_set_t inner);
bool rpki_set_equal(rpki_set_t a, rpki_set_t b);

/* The same operations on all three families. */
rpki_resources_t rpki_resources_union(const rpki_resources_t *a, const rpki_resources_t *b,
                                      apr_pool_t *pool);
rpki_resources_t rpki_resources_intersection(const rpki_resources_t *a, const rpki_resources_t *b,
                                             apr_pool_t *pool);
rpki_resources_t rpki_resources_difference(const rpki_resources_t *a, const rpki_resources_t *b,
                                           apr_pool_t *pool);
bool rpki_resources_encompass(const rpki_resources_t *outer, const rpki_resources_t *inner);
bool rpki_resources_equal(const rpki_resources_t *a, const rpki_resources_t *b);
bool rpki_resources_empty(const rpki_resources_t *resources);   /* no ranges, and no inherit */
bool rpki_resources_inherit(const rpki_resources_t *resources); /* in any family */

/* Replaces each `inherit` with the issuer's set, which it then shares. */
rpki_resources_t rpki_resources_resolve(const rpki_resources_t *resources,
                                        const rpki_resources_t *issuer);

/* Replaces each `inherit` with the empty set. */
rpki_resources_t rpki_resources_listed(const rpki_resources_t *resources);

rpki_resources_t rpki_resources_copy(const rpki_resources_t *resources, apr_pool_t *pool);

#endif
