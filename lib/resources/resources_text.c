#include "lib/resources/resources_text.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

#include <apr_strings.h>

#include "lib/base/digits.h"
#include "lib/base/text.h"

enum {
    MAX_ITEM_LENGTH = 255,
    IPV6_GROUPS = 8
};

/* Ends the text at the separator and returns what follows, or NULL if there is no separator. */
static char *cut_at(char *text, const char *separator)
{
    char *found = strstr(text, separator);

    if (found == NULL)
        return NULL;
    *found = '\0';
    return found + strlen(separator);
}

static bool parse_number(rpki_family_t family, char *text, rpki_number_t *number)
{
    uint8_t bytes[sizeof(struct in6_addr)];

    text = rpki_trim(text);
    if (family == RPKI_AS) {
        number->high = 0;
        return rpki_parse_unsigned(strncasecmp(text, "AS", 2) == 0 ? rpki_trim(text + 2) : text,
                                   UINT32_MAX, &number->low);
    }
    /* inet_pton refuses 010.0.0.0 and 10.1, which other programs read in different ways. */
    if (inet_pton(family == RPKI_IPV4 ? AF_INET : AF_INET6, text, bytes) != 1)
        return false;
    *number = rpki_number_from_bytes(family, bytes);
    return true;
}

static bool widen_to_prefix(rpki_family_t family, char *length_text, rpki_range_t *range,
                            const char *item, rpki_error_t *error)
{
    rpki_number_t address = range->min;
    char prefix[RPKI_RANGE_TEXT_SIZE];
    uint64_t length;

    if (!rpki_parse_unsigned(rpki_trim(length_text), rpki_family_bits(family), &length))
        return rpki_fail(error, "\"%s\" has a prefix length that is not a number from 0 to %u",
                         item, rpki_family_bits(family));
    *range = rpki_range_from_prefix(family, address, (unsigned)length);
    if (rpki_number_compare(range->min, address) != 0)
        return rpki_fail(error, "\"%s\" has host bits set; the prefix that holds it is %s", item,
                         rpki_range_print(family, *range, prefix));
    return true;
}

bool rpki_range_parse(rpki_family_t family, const char *text, rpki_range_t *range,
                      rpki_error_t *error)
{
    static const char *const expected[RPKI_FAMILY_COUNT] = {
        [RPKI_AS] = "an AS number from 0 to 4294967295, or a range such as 64496-64511",
        [RPKI_IPV4] = "an IPv4 prefix or range (four numbers to an address, no leading zeros)",
        [RPKI_IPV6] = "an IPv6 prefix or range",
    };
    char first[MAX_ITEM_LENGTH + 1];
    size_t size = strnlen(text, sizeof first) + 1;

    if (size > sizeof first)
        return rpki_fail(error, "\"%.40s...\" is too long to be one resource", text);
    memcpy(first, text, size);

    char *last = cut_at(first, "-");
    if (last == NULL)
        last = cut_at(first, "\u2013"); /* the en dash that office programs make of " - " */
    char *length = last == NULL && family != RPKI_AS ? cut_at(first, "/") : NULL;

    if (!parse_number(family, first, &range->min) ||
        (last != NULL && !parse_number(family, last, &range->max)))
        return rpki_fail(error, "\"%s\" is not %s", text, expected[family]);
    if (last == NULL)
        range->max = range->min;
    if (rpki_number_compare(range->min, range->max) > 0)
        return rpki_fail(error, "\"%s\" ends before it starts", text);
    return length == NULL || widen_to_prefix(family, length, range, text, error);
}

rpki_family_t rpki_family_of(const char *item)
{
    if (strchr(item, ':') != NULL)
        return RPKI_IPV6;
    return strpbrk(item, "./") != NULL && strcasestr(item, "AS") == NULL ? RPKI_IPV4 : RPKI_AS;
}

bool rpki_set_parse(rpki_family_t family, const char *text, rpki_set_t *set, apr_pool_t *pool,
                    rpki_error_t *error)
{
    char *items = rpki_trim(apr_pstrdup(pool, text));
    size_t count = 1;

    if (*items == '\0' || strcasecmp(items, "inherit") == 0) {
        *set = (rpki_set_t){.inherit = *items != '\0'};
        return true;
    }
    for (const char *at = items; *at != '\0'; at++)
        count += *at == ',';
    if (count > RPKI_MAX_SET_ITEMS)
        return rpki_fail(error, "the set has %zu items, and the limit is %d", count,
                         RPKI_MAX_SET_ITEMS);

    rpki_range_t *ranges = apr_palloc(pool, count * sizeof *ranges);
    for (size_t i = 0; items != NULL; i++) {
        const char *item = rpki_trim(strsep(&items, ","));

        if (*item == '\0')
            return rpki_fail(error, "item %zu of the set is empty: look for a stray comma", i + 1);
        if (!rpki_range_parse(family, item, &ranges[i], error))
            return false;
    }
    *set = rpki_set_from_ranges(ranges, count);
    return true;
}

/* RFC 5952 section 4. inet_ntop ends some addresses in a dotted quad, which the schema forbids. */
static char *print_ipv6(rpki_number_t address, char *text)
{
    uint16_t groups[IPV6_GROUPS];
    int gap_start = IPV6_GROUPS;
    int gap_length = 1; /* a lone zero is not shortened */

    for (int i = 0, zeros = 0; i < IPV6_GROUPS; i++) {
        groups[i] = (uint16_t)((i < 4 ? address.high : address.low) >> (48 - 16 * (i % 4)));
        zeros = groups[i] == 0 ? zeros + 1 : 0;
        if (zeros > gap_length) {
            gap_start = i + 1 - zeros;
            gap_length = zeros;
        }
    }

    int gap_end = gap_start + gap_length;
    for (int i = 0; i < IPV6_GROUPS; i++) {
        if (i == gap_start)
            text = stpcpy(text, "::");
        else if (i < gap_start || i >= gap_end)
            text =
                rpki_put_digits(i == 0 || i == gap_end ? text : stpcpy(text, ":"), groups[i], 16);
    }
    return text;
}

/* Returns the end of the text, as print_ipv6 does. */
static char *print_number(rpki_family_t family, rpki_number_t number, char *text)
{
    if (family == RPKI_AS)
        return rpki_put_digits(text, (uint32_t)number.low, 10);
    if (family == RPKI_IPV6)
        return print_ipv6(number, text);
    for (int shift = 24; shift > 0; shift -= 8)
        text = stpcpy(rpki_put_digits(text, (uint8_t)(number.low >> shift), 10), ".");
    return rpki_put_digits(text, (uint8_t)number.low, 10);
}

char *rpki_range_print(rpki_family_t family, rpki_range_t range, char text[RPKI_RANGE_TEXT_SIZE])
{
    int length = family == RPKI_AS ? -1 : rpki_range_prefix_length(family, range);
    char *end = print_number(family, range.min, text);

    if (length >= 0)
        rpki_put_digits(stpcpy(end, "/"), (unsigned)length, 10);
    else if (rpki_number_compare(range.min, range.max) != 0)
        print_number(family, range.max, stpcpy(end, "-"));
    return text;
}

char *rpki_set_format(rpki_family_t family, rpki_set_t set, apr_pool_t *pool)
{
    rpki_buffer_t text = {.pool = pool};
    char item[RPKI_RANGE_TEXT_SIZE];

    rpki_buffer_add_text(&text, set.inherit ? "inherit" : "");
    for (size_t i = 0; i < set.count; i++) {
        rpki_buffer_add_text(&text, i > 0 ? "," : "");
        rpki_buffer_add_text(&text, rpki_range_print(family, set.ranges[i], item));
    }
    return (char *)text.data;
}

char *rpki_resources_describe(const rpki_resources_t *resources, size_t max_items, apr_pool_t *pool)
{
    rpki_buffer_t text = {.pool = pool};
    char item[RPKI_RANGE_TEXT_SIZE];
    size_t limit = max_items == 0 ? SIZE_MAX : max_items;
    size_t shown = 0;
    size_t total = 0;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t set = resources->sets[family];

        total += set.count + set.inherit;
        if (set.inherit && shown < limit)
            rpki_buffer_printf(&text, "%sinherit (%s)", shown++ > 0 ? ", " : "",
                               rpki_family_name(family));
        for (size_t i = 0; i < set.count && shown < limit; i++)
            rpki_buffer_printf(&text, "%s%s%s", shown++ > 0 ? ", " : "",
                               family == RPKI_AS ? "AS" : "",
                               rpki_range_print(family, set.ranges[i], item));
    }
    if (total == 0)
        rpki_buffer_add_text(&text, "nothing");
    else if (total > shown)
        rpki_buffer_printf(&text, " and %zu more", total - shown);
    return (char *)text.data;
}
