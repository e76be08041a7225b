#include "lib/resources/origin.h"

#include <stdio.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

enum {
    MAX_PREFIX_TEXT = 128
};

bool rpki_asn_parse(const char *text, uint32_t *asn, rpki_error_t *error)
{
    rpki_range_t range;

    if (!rpki_range_parse(RPKI_AS, text, &range, error) || range.min.low != range.max.low)
        return rpki_fail(error, "\"%.80s\" is not an AS number from 0 to 4294967295", text);
    *asn = (uint32_t)range.min.low;
    return true;
}

bool rpki_route_parse(const char *asn, const char *prefix, rpki_route_t *route, rpki_error_t *error)
{
    rpki_family_t family = strchr(prefix, ':') ? RPKI_IPV6 : RPKI_IPV4;
    rpki_range_t range;

    if (!strchr(prefix, '/') || strchr(prefix, '-'))
        return rpki_fail(error, "\"%.80s\" is not a prefix such as 192.0.2.0/24 or 2001:db8::/32",
                         prefix);
    if (!rpki_range_parse(family, prefix, &range, error))
        return false;
    *route = (rpki_route_t){.address = range.min,
                            .family = (uint8_t)family,
                            .length = (uint8_t)rpki_range_prefix_length(family, range)};
    return rpki_asn_parse(asn, &route->asn, error);
}

/* Also "/24", and the "24.0" that a column of numbers with gaps is often saved as. */
static bool parse_max_length(const char *text, rpki_origin_t *origin, rpki_error_t *error)
{
    unsigned shortest = rpki_origin_length(origin);
    unsigned longest = rpki_family_bits(origin->family);
    const char *digits = text + strspn(text, " /");
    size_t count = strspn(digits, "0123456789");
    const char *rest = digits + count;
    char number[sizeof "128"];
    uint64_t value = 0;

    if (*rest == '.' || *rest == ',')
        rest += 1 + strspn(rest + 1, "0");
    snprintf(number, sizeof number, "%.*s", (int)count, digits);
    if (count >= sizeof number || *rest != '\0' || !rpki_parse_unsigned(number, longest, &value) ||
        value < shortest)
        return rpki_fail(error, "the maximum length \"%.80s\" is not a number from %u to %u", text,
                         shortest, longest);
    origin->max_length = (unsigned)value;
    return true;
}

bool rpki_origin_parse(const char *asn, const char *prefix, const char *max_length,
                       rpki_origin_t *origin, rpki_error_t *error)
{
    const char *slash = strchr(prefix, '/');
    const char *hyphen = slash ? strchr(slash, '-') : NULL;
    char bare[MAX_PREFIX_TEXT];
    rpki_route_t route = {0};

    if (hyphen && hyphen - prefix >= MAX_PREFIX_TEXT)
        hyphen = NULL;
    if (hyphen)
        snprintf(bare, sizeof bare, "%.*s", (int)(hyphen - prefix), prefix);
    if (!rpki_route_parse(asn, hyphen ? bare : prefix, &route, error))
        return false;
    *origin = rpki_origin_of_route(&route);
    if (hyphen && !parse_max_length(hyphen + 1, origin, error))
        return false;

    unsigned after_hyphen = origin->max_length;
    if (*max_length != '\0' && !parse_max_length(max_length, origin, error))
        return false;
    return !hyphen || origin->max_length == after_hyphen ||
           rpki_fail(error, "\"%s\" has a second maximum length, %u", prefix, origin->max_length);
}

rpki_origin_t rpki_origin_of_route(const rpki_route_t *route)
{
    return (rpki_origin_t){route->asn, route->family,
                           rpki_range_from_prefix(route->family, route->address, route->length),
                           route->length};
}

bool rpki_origin_equal(const rpki_origin_t *a, const rpki_origin_t *b)
{
    return a->asn == b->asn && a->family == b->family && a->max_length == b->max_length &&
           memcmp(&a->prefix, &b->prefix, sizeof a->prefix) == 0;
}

unsigned rpki_origin_length(const rpki_origin_t *origin)
{
    return (unsigned)rpki_range_prefix_length(origin->family, origin->prefix);
}

char *rpki_origin_describe(const rpki_origin_t *origin, apr_pool_t *pool)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    return rpki_format(pool, "AS%u %s-%u", origin->asn,
                       rpki_range_print(origin->family, origin->prefix, prefix),
                       origin->max_length);
}
