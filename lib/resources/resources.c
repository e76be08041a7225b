#include "lib/resources/resources.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

static const struct {
    const char *name;
    unsigned bits;
} families[RPKI_FAMILY_COUNT] = {
    [RPKI_AS] = {"as", 32},
    [RPKI_IPV4] = {"ipv4", 32},
    [RPKI_IPV6] = {"ipv6", 128},
};

const char *rpki_family_name(rpki_family_t family)
{
    return families[family].name;
}

unsigned rpki_family_bits(rpki_family_t family)
{
    return families[family].bits;
}

static bool less(rpki_number_t a, rpki_number_t b)
{
    return a.high != b.high ? a.high < b.high : a.low < b.low;
}

/* Both wrap around, so callers first make sure that the neighbour exists. */
static rpki_number_t successor(rpki_number_t number)
{
    return (rpki_number_t){number.high + (number.low == UINT64_MAX), number.low + 1};
}

static rpki_number_t predecessor(rpki_number_t number)
{
    return (rpki_number_t){number.high - (number.low == 0), number.low - 1};
}

int rpki_number_compare(rpki_number_t a, rpki_number_t b)
{
    return less(b, a) - less(a, b);
}

rpki_number_t rpki_number_from_bytes(rpki_family_t family, const uint8_t *bytes)
{
    rpki_number_t number = {0, 0};

    for (unsigned i = 0; i < families[family].bits / 8; i++)
        number = (rpki_number_t){number.high << 8 | number.low >> 56, number.low << 8 | bytes[i]};
    return number;
}

void rpki_number_to_bytes(rpki_family_t family, rpki_number_t number, uint8_t *bytes)
{
    for (unsigned i = families[family].bits / 8; i > 0; i--) {
        bytes[i - 1] = (uint8_t)number.low;
        number = (rpki_number_t){number.high >> 8, number.high << 56 | number.low >> 8};
    }
}

static uint64_t low_bits(unsigned count)
{
    return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

rpki_range_t rpki_range_from_prefix(rpki_family_t family, rpki_number_t address, unsigned length)
{
    unsigned host_bits = families[family].bits - length;
    rpki_number_t mask = {host_bits > 64 ? low_bits(host_bits - 64) : 0, low_bits(host_bits)};

    return (rpki_range_t){{address.high & ~mask.high, address.low & ~mask.low},
                          {address.high | mask.high, address.low | mask.low}};
}

int rpki_range_prefix_length(rpki_family_t family, rpki_range_t range)
{
    int length = (int)families[family].bits -
                 __builtin_popcountll(range.min.high ^ range.max.high) -
                 __builtin_popcountll(range.min.low ^ range.max.low);
    rpki_range_t prefix = rpki_range_from_prefix(family, range.min, (unsigned)length);

    return memcmp(&prefix, &range, sizeof range) == 0 ? length : -1;
}

bool rpki_ranges_leave_gap(rpki_range_t earlier, rpki_range_t later)
{
    return less(earlier.max, later.min) && less(successor(earlier.max), later.min);
}

static int compare_starts(const void *a, const void *b)
{
    return rpki_number_compare(((const rpki_range_t *)a)->min, ((const rpki_range_t *)b)->min);
}

/* Adds a range, which starts no earlier than the last, to `count` others. Returns the new count. */
static size_t append_merging(rpki_range_t *ranges, size_t count, rpki_range_t range)
{
    rpki_range_t *last = count > 0 ? &ranges[count - 1] : NULL;

    if (last == NULL || rpki_ranges_leave_gap(*last, range))
        ranges[count++] = range;
    else if (less(last->max, range.max))
        last->max = range.max;
    return count;
}

rpki_set_t rpki_set_from_ranges(rpki_range_t *ranges, size_t count)
{
    size_t sorted = 1;
    size_t merged = 0;

    while (sorted < count && less(ranges[sorted - 1].min, ranges[sorted].min))
        sorted++;
    if (sorted < count)
        qsort(ranges, count, sizeof *ranges, compare_starts);
    for (size_t i = 0; i < count; i++)
        merged = append_merging(ranges, merged, ranges[i]);
    return (rpki_set_t){.ranges = ranges, .count = merged};
}

rpki_set_t rpki_set_union(rpki_set_t a, rpki_set_t b, apr_pool_t *pool)
{
    if (a.count == 0 || b.count == 0)
        return a.count == 0 ? b : a;

    rpki_range_t *ranges = apr_palloc(pool, (a.count + b.count) * sizeof *ranges);
    size_t count = 0;
    for (size_t i = 0, j = 0; i < a.count || j < b.count;) {
        bool from_a = j == b.count || (i < a.count && less(a.ranges[i].min, b.ranges[j].min));

        count = append_merging(ranges, count, from_a ? a.ranges[i++] : b.ranges[j++]);
    }
    return (rpki_set_t){.ranges = ranges, .count = count};
}

/*
 * The index of the first range that ends at or after the number, or the count. Searching, rather
 * than walking both sets, keeps a small child cheap under a parent with thousands of ranges.
 */
static size_t first_reaching(rpki_set_t set, rpki_number_t number)
{
    size_t low = 0;
    size_t high = set.count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (less(set.ranges[middle].max, number))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void collect(rpki_buffer_t *ranges, rpki_number_t min, rpki_number_t max)
{
    rpki_buffer_add(ranges, &(rpki_range_t){min, max}, sizeof(rpki_range_t));
}

static rpki_set_t collected(const rpki_buffer_t *ranges)
{
    return (rpki_set_t){.ranges = (const void *)ranges->data,
                        .count = ranges->size / sizeof(rpki_range_t)};
}

rpki_set_t rpki_set_intersection(rpki_set_t a, rpki_set_t b, apr_pool_t *pool)
{
    rpki_set_t few = a.count < b.count ? a : b;
    rpki_set_t many = a.count < b.count ? b : a;
    rpki_buffer_t result = {.pool = pool};

    for (size_t i = 0; i < few.count; i++) {
        rpki_range_t range = few.ranges[i];

        for (size_t j = first_reaching(many, range.min);
             j < many.count && !less(range.max, many.ranges[j].min); j++) {
            rpki_range_t other = many.ranges[j];

            collect(&result, less(range.min, other.min) ? other.min : range.min,
                    less(range.max, other.max) ? range.max : other.max);
        }
    }
    return collected(&result);
}

static void collect_remainder(rpki_buffer_t *result, rpki_range_t range, rpki_set_t holes)
{
    for (size_t i = first_reaching(holes, range.min);
         i < holes.count && !less(range.max, holes.ranges[i].min); i++) {
        rpki_range_t hole = holes.ranges[i];

        if (less(range.min, hole.min))
            collect(result, range.min, predecessor(hole.min));
        if (!less(hole.max, range.max))
            return;
        range.min = successor(hole.max);
    }
    collect(result, range.min, range.max);
}

rpki_set_t rpki_set_difference(rpki_set_t a, rpki_set_t b, apr_pool_t *pool)
{
    rpki_buffer_t result = {.pool = pool};

    for (size_t i = 0; i < a.count; i++)
        collect_remainder(&result, a.ranges[i], b);
    return collected(&result);
}

bool rpki_set_contains(rpki_set_t set, rpki_range_t range)
{
    size_t i = first_reaching(set, range.max);

    return i < set.count && !less(range.min, set.ranges[i].min);
}

bool rpki_set_encompasses(rpki_set_t outer, rpki_set_t inner)
{
    if (inner.ranges == outer.ranges && inner.count == outer.count)
        return true; /* inherited */
    for (size_t i = 0; i < inner.count; i++) {
        if (!rpki_set_contains(outer, inner.ranges[i]))
            return false;
    }
    return true;
}

bool rpki_set_equal(rpki_set_t a, rpki_set_t b)
{
    return a.inherit == b.inherit && a.count == b.count &&
           (a.count == 0 || memcmp(a.ranges, b.ranges, a.count * sizeof *a.ranges) == 0);
}

static rpki_resources_t combine(rpki_set_t (*operation)(rpki_set_t, rpki_set_t, apr_pool_t *),
                                const rpki_resources_t *a, const rpki_resources_t *b,
                                apr_pool_t *pool)
{
    rpki_resources_t result;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        result.sets[family] = operation(a->sets[family], b->sets[family], pool);
    return result;
}

static bool in_every_family(bool (*holds)(rpki_set_t, rpki_set_t), const rpki_resources_t *a,
                            const rpki_resources_t *b)
{
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        if (!holds(a->sets[family], b->sets[family]))
            return false;
    }
    return true;
}

rpki_resources_t rpki_resources_union(const rpki_resources_t *a, const rpki_resources_t *b,
                                      apr_pool_t *pool)
{
    return combine(rpki_set_union, a, b, pool);
}

rpki_resources_t rpki_resources_intersection(const rpki_resources_t *a, const rpki_resources_t *b,
                                             apr_pool_t *pool)
{
    return combine(rpki_set_intersection, a, b, pool);
}

rpki_resources_t rpki_resources_difference(const rpki_resources_t *a, const rpki_resources_t *b,
                                           apr_pool_t *pool)
{
    return combine(rpki_set_difference, a, b, pool);
}

bool rpki_resources_encompass(const rpki_resources_t *outer, const rpki_resources_t *inner)
{
    return in_every_family(rpki_set_encompasses, outer, inner);
}

bool rpki_resources_equal(const rpki_resources_t *a, const rpki_resources_t *b)
{
    return in_every_family(rpki_set_equal, a, b);
}

bool rpki_resources_empty(const rpki_resources_t *resources)
{
    static const rpki_resources_t nothing;

    return rpki_resources_equal(resources, &nothing);
}

bool rpki_resources_inherit(const rpki_resources_t *resources)
{
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        if (resources->sets[family].inherit)
            return true;
    }
    return false;
}

rpki_resources_t rpki_resources_resolve(const rpki_resources_t *resources,
                                        const rpki_resources_t *issuer)
{
    rpki_resources_t resolved = *resources;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        if (resolved.sets[family].inherit)
            resolved.sets[family] = issuer->sets[family];
    }
    return resolved;
}

rpki_resources_t rpki_resources_listed(const rpki_resources_t *resources)
{
    return rpki_resources_resolve(resources, &(rpki_resources_t){0});
}

rpki_resources_t rpki_resources_copy(const rpki_resources_t *resources, apr_pool_t *pool)
{
    rpki_resources_t copy = *resources;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t *set = &copy.sets[family];

        set->ranges = set->count == 0
                          ? NULL
                          : apr_pmemdup(pool, set->ranges, set->count * sizeof *set->ranges);
    }
    return copy;
}
