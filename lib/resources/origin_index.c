/*
 * A sorted array, in which a prefix comes before those inside it. All that covers a route also
 * covers the last entry that does not sort after the route, so one search and a climb find it.
 */
#include "lib/resources/origin_index.h"

#include <stdlib.h>

#include "lib/base/pool.h"

#define NONE UINT32_MAX

typedef struct {
    rpki_number_t address;
    uint32_t asn;
    uint32_t added;
    uint32_t outer; /* the last entry of the next shorter prefix that covers this one, or NONE */
    uint8_t family;
    uint8_t length;
    uint8_t max_length;
} entry_t;

struct rpki_origin_index {
    entry_t *entries;
    uint32_t count;
    uint32_t capacity;
};

static apr_status_t free_entries(void *index)
{
    free(((rpki_origin_index_t *)index)->entries);
    return APR_SUCCESS;
}

rpki_origin_index_t *rpki_origin_index_create(apr_pool_t *pool)
{
    return rpki_pool_own(pool, apr_pcalloc(pool, sizeof(rpki_origin_index_t)), free_entries);
}

static entry_t entry_of(const rpki_origin_t *payload)
{
    return (entry_t){.address = payload->prefix.min,
                     .asn = payload->asn,
                     .family = (uint8_t)payload->family,
                     .length = (uint8_t)rpki_origin_length(payload),
                     .max_length = (uint8_t)payload->max_length};
}

void rpki_origin_index_add(rpki_origin_index_t *index, const rpki_origin_t *payload)
{
    if (index->count == index->capacity) {
        uint32_t capacity = index->capacity > 0 ? 2 * index->capacity : 256;
        entry_t *grown = capacity ? reallocarray(index->entries, capacity, sizeof *grown) : NULL;

        if (!grown)
            rpki_out_of_memory(APR_ENOMEM);
        index->entries = grown;
        index->capacity = capacity;
    }
    index->entries[index->count] = entry_of(payload);
    index->entries[index->count].added = index->count;
    index->count++;
}

static int order(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int compare_prefixes(const entry_t *a, const entry_t *b)
{
    if (a->family != b->family)
        return order(a->family, b->family);
    if (a->address.high != b->address.high)
        return order(a->address.high, b->address.high);
    if (a->address.low != b->address.low)
        return order(a->address.low, b->address.low);
    return order(a->length, b->length);
}

static int compare_payloads(const entry_t *a, const entry_t *b)
{
    int result = compare_prefixes(a, b);

    if (result == 0)
        result = order(a->max_length, b->max_length);
    return result != 0 ? result : order(a->asn, b->asn);
}

static int compare_entries(const void *a, const void *b)
{
    int result = compare_payloads(a, b);

    return result != 0 ? result : order(((const entry_t *)a)->added, ((const entry_t *)b)->added);
}

static bool covers(const entry_t *outer, const entry_t *inner)
{
    if (outer->family != inner->family || outer->length > inner->length)
        return false;

    rpki_range_t prefix = rpki_range_from_prefix(outer->family, inner->address, outer->length);
    return rpki_number_compare(prefix.min, outer->address) == 0;
}

static uint32_t climb_to_cover(const entry_t *entries, uint32_t from, const entry_t *inner)
{
    while (from != NONE && !covers(&entries[from], inner))
        from = entries[from].outer;
    return from;
}

static bool is_sorted(const rpki_origin_index_t *index)
{
    for (uint32_t i = 1; i < index->count; i++) {
        if (compare_entries(&index->entries[i - 1], &index->entries[i]) > 0)
            return false;
    }
    return true;
}

void rpki_origin_index_finish(rpki_origin_index_t *index)
{
    entry_t *entries = index->entries;
    uint32_t kept = 0;

    if (!is_sorted(index))
        qsort(entries, index->count, sizeof *entries, compare_entries);
    for (uint32_t i = 0; i < index->count; i++) {
        entry_t entry = entries[i];

        if (kept == 0)
            entry.outer = NONE;
        else if (compare_prefixes(&entries[kept - 1], &entry) != 0)
            entry.outer = climb_to_cover(entries, kept - 1, &entry);
        else if (compare_payloads(&entries[kept - 1], &entry) != 0)
            entry.outer = entries[kept - 1].outer;
        else
            continue;
        entries[kept++] = entry;
    }
    index->count = kept;
}

size_t rpki_origin_index_count(const rpki_origin_index_t *index)
{
    return index->count;
}

rpki_origin_t rpki_origin_index_get(const rpki_origin_index_t *index, size_t position)
{
    const entry_t *entry = &index->entries[position];

    return (rpki_origin_t){entry->asn, entry->family,
                           rpki_range_from_prefix(entry->family, entry->address, entry->length),
                           entry->max_length};
}

size_t rpki_origin_index_added(const rpki_origin_index_t *index, size_t position)
{
    return index->entries[position].added;
}

static uint32_t first_not_before(const rpki_origin_index_t *index, const entry_t *sought)
{
    uint32_t low = 0;

    for (uint32_t high = index->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;

        if (compare_payloads(&index->entries[middle], sought) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool rpki_origin_index_has(const rpki_origin_index_t *index, const rpki_origin_t *payload)
{
    entry_t sought = entry_of(payload);
    uint32_t at = first_not_before(index, &sought);

    return at < index->count && compare_payloads(&index->entries[at], &sought) == 0;
}

size_t rpki_origin_index_seek(const rpki_origin_index_t *index, rpki_family_t family,
                              rpki_number_t address, unsigned length)
{
    return first_not_before(
        index,
        &(entry_t){.address = address, .family = (uint8_t)family, .length = (uint8_t)length});
}

static uint32_t last_not_after(const rpki_origin_index_t *index, entry_t prefix)
{
    prefix.max_length = UINT8_MAX;

    uint32_t after = first_not_before(index, &prefix);
    return after > 0 ? after - 1 : NONE;
}

static uint32_t next_covering(const entry_t *entries, uint32_t at)
{
    return at > 0 && compare_prefixes(&entries[at - 1], &entries[at]) == 0 ? at - 1
                                                                           : entries[at].outer;
}

static rpki_match_t match_of(const entry_t *entry, const rpki_route_t *route)
{
    if (route->length > entry->max_length)
        return RPKI_TOO_LONG;
    return entry->asn == route->asn && entry->asn != 0 ? RPKI_MATCHED : RPKI_WRONG_AS;
}

rpki_route_state_t rpki_route_validate(const rpki_origin_index_t *index, const rpki_route_t *route,
                                       rpki_covering_visitor_t *visitor, void *context)
{
    const entry_t *entries = index->entries;
    entry_t sought = {.address = route->address, .family = route->family, .length = route->length};
    uint32_t at = climb_to_cover(entries, last_not_after(index, sought), &sought);
    rpki_route_state_t state = at == NONE ? RPKI_ROUTE_NOT_FOUND : RPKI_ROUTE_INVALID;

    for (; at != NONE && (visitor || state != RPKI_ROUTE_VALID); at = next_covering(entries, at)) {
        rpki_match_t match = match_of(&entries[at], route);

        if (match == RPKI_MATCHED)
            state = RPKI_ROUTE_VALID;
        if (visitor)
            visitor(context, &(rpki_covering_t){rpki_origin_index_get(index, at), match, at,
                                                entries[at].added});
    }
    return state;
}

const char *rpki_route_state_name(rpki_route_state_t state)
{
    static const char *const names[] = {[RPKI_ROUTE_NOT_FOUND] = "not-found",
                                        [RPKI_ROUTE_INVALID] = "invalid",
                                        [RPKI_ROUTE_VALID] = "valid"};

    return names[state];
}
