/* Resource sets as text (RFC 6492 section 3.3.2). Results live in the pool. */
#ifndef RPKI_LIB_RESOURCES_TEXT_H
#define RPKI_LIB_RESOURCES_TEXT_H

#include "lib/resources/resources.h"

enum {
    RPKI_MAX_SET_ITEMS = 200000
};

/*
 * One item: 64496, AS64496, 192.0.2.0/24, a bare address, or two numbers around a hyphen.
 * Spaces and any spelling of IPv6 are accepted. What is ambiguous, such as a prefix with host
 * bits set, is refused with the item and the cause.
 */
bool rpki_range_parse(rpki_family_t family, const char *text, rpki_range_t *range,
                      rpki_error_t *error);

/* The family that an item is written in. */
rpki_family_t rpki_family_of(const char *item);

/* Items between commas, in any order; "" for the empty set; or "inherit". */
bool rpki_set_parse(rpki_family_t family, const char *text, rpki_set_t *set, apr_pool_t *pool,
                    rpki_error_t *error);

/* Canonical: a prefix where the range is one, IPv6 in hex as RFC 5952 has it, no "AS". */
enum {
    RPKI_RANGE_TEXT_SIZE = 80
};
char *rpki_range_print(rpki_family_t family, rpki_range_t range, char text[RPKI_RANGE_TEXT_SIZE]);
char *rpki_set_format(rpki_family_t family, rpki_set_t set, apr_pool_t *pool);

/* For people: "AS64496, 192.0.2.0/24 and 3 more", or "nothing". A `max_items` of 0 shows all. */
char *rpki_resources_describe(const rpki_resources_t *resources, size_t max_items,
                              apr_pool_t *pool);

#endif
