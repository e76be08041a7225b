#include "validator/output/payloads.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/pool.h"

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* Each kind has an identity, and among identical payloads a preference. */
#define PREFERENCE(a, b)                                                                           \
    ((a)->expires != (b)->expires ? ORDER((b)->expires, (a)->expires)                              \
                                  : ORDER((a)->anchor, (b)->anchor))

static int vrp_identity(const void *left, const void *right)
{
    const rpki_vrp_t *a = left, *b = right;
    if (a->family != b->family)
        return ORDER(a->family, b->family);
    int order = rpki_number_compare(a->address, b->address);
    if (order != 0)
        return order;
    if (a->length != b->length)
        return ORDER(a->length, b->length);
    if (a->max_length != b->max_length)
        return ORDER(a->max_length, b->max_length);
    return ORDER(a->asn, b->asn);
}

static int vrp_order(const void *left, const void *right)
{
    const rpki_vrp_t *a = left, *b = right;
    int order = vrp_identity(a, b);
    return order != 0 ? order : PREFERENCE(a, b);
}

static int router_key_identity(const void *left, const void *right)
{
    const rpki_router_key_t *a = left, *b = right;
    if (a->asn != b->asn)
        return ORDER(a->asn, b->asn);
    int order = memcmp(&a->key_id, &b->key_id, sizeof a->key_id);
    return order != 0 ? order : memcmp(a->public_key, b->public_key, sizeof a->public_key);
}

static int router_key_order(const void *left, const void *right)
{
    const rpki_router_key_t *a = left, *b = right;
    int order = router_key_identity(a, b);
    return order != 0 ? order : PREFERENCE(a, b);
}

static int provider_identity(const void *left, const void *right)
{
    const rpki_provider_t *a = left, *b = right;
    return a->customer != b->customer ? ORDER(a->customer, b->customer)
                                      : ORDER(a->provider, b->provider);
}

static int provider_order(const void *left, const void *right)
{
    const rpki_provider_t *a = left, *b = right;
    int order = provider_identity(a, b);
    return order != 0 ? order : PREFERENCE(a, b);
}

static const struct {
    size_t size;
    int (*identity)(const void *, const void *);
    int (*order)(const void *, const void *);
} kinds[RPKI_PAYLOAD_KIND_COUNT] = {
    [RPKI_VRPS] = {sizeof(rpki_vrp_t), vrp_identity, vrp_order},
    [RPKI_ROUTER_KEYS] = {sizeof(rpki_router_key_t), router_key_identity, router_key_order},
    [RPKI_PROVIDERS] = {sizeof(rpki_provider_t), provider_identity, provider_order},
};

static void *item(const rpki_payloads_t *payloads, rpki_payload_kind_t kind, size_t index)
{
    return (char *)payloads->lists[kind].items + index * kinds[kind].size;
}

/* On the heap, because a pool would keep every outgrown copy of a list of 25 MB. */
static void append(rpki_payloads_t *payloads, rpki_payload_kind_t kind, const void *items,
                   size_t count)
{
    rpki_payload_list_t *list = &payloads->lists[kind];
    if (count == 0)
        return;
    if (count > list->capacity - list->count) {
        list->capacity = 2 * (list->count + count);
        list->items = reallocarray(list->items, list->capacity, kinds[kind].size);
        if (!list->items)
            rpki_out_of_memory(APR_ENOMEM);
    }
    memcpy(item(payloads, kind, list->count), items, count * kinds[kind].size);
    list->count += count;
}

static apr_status_t release(void *data)
{
    rpki_payloads_t *payloads = data;
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        free(payloads->lists[kind].items);
    return APR_SUCCESS;
}

rpki_payloads_t *rpki_payloads_create(apr_pool_t *pool)
{
    return rpki_pool_own(pool, apr_pcalloc(pool, sizeof(rpki_payloads_t)), release);
}

void rpki_payloads_add_vrp(rpki_payloads_t *payloads, const rpki_vrp_t *vrp)
{
    append(payloads, RPKI_VRPS, vrp, 1);
}

void rpki_payloads_add_router_key(rpki_payloads_t *payloads, const rpki_router_key_t *key)
{
    append(payloads, RPKI_ROUTER_KEYS, key, 1);
}

void rpki_payloads_add_provider(rpki_payloads_t *payloads, const rpki_provider_t *provider)
{
    append(payloads, RPKI_PROVIDERS, provider, 1);
}

void rpki_payloads_add_all(rpki_payloads_t *into, const rpki_payloads_t *from)
{
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        append(into, kind, from->lists[kind].items, from->lists[kind].count);
}

static void sort_kind(rpki_payloads_t *payloads, rpki_payload_kind_t kind)
{
    rpki_payload_list_t *list = &payloads->lists[kind];
    if (list->count == 0)
        return;
    qsort(list->items, list->count, kinds[kind].size, kinds[kind].order);

    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++) {
        if (kinds[kind].identity(item(payloads, kind, kept - 1), item(payloads, kind, i)) != 0)
            memmove(item(payloads, kind, kept++), item(payloads, kind, i), kinds[kind].size);
    }
    list->count = kept;
}

void rpki_payloads_sort(rpki_payloads_t *payloads)
{
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        sort_kind(payloads, kind);
}

size_t rpki_payloads_remove(rpki_payloads_t *payloads, rpki_payload_kind_t kind,
                            bool (*matches)(const void *payload, const void *context),
                            const void *context)
{
    rpki_payload_list_t *list = &payloads->lists[kind];
    size_t before = list->count;
    list->count = 0;
    for (size_t i = 0; i < before; i++) {
        if (!matches(item(payloads, kind, i), context))
            memmove(item(payloads, kind, list->count++), item(payloads, kind, i), kinds[kind].size);
    }
    return before - list->count;
}

size_t rpki_payloads_count(const rpki_payloads_t *payloads, rpki_payload_kind_t kind)
{
    const rpki_payload_list_t *list = &payloads->lists[kind];
    if (kind != RPKI_PROVIDERS)
        return list->count;

    const rpki_provider_t *providers = list->items;
    size_t customers = 0;
    for (size_t i = 0; i < list->count; i++)
        customers += i == 0 || providers[i].customer != providers[i - 1].customer;
    return customers;
}
