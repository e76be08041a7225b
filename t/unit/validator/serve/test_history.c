/*
 * From any serial that it still knows, the cache's changes turn a router's records into the full
 * set. The router here is a table of PDUs, and knows nothing of how the changes are worked out.
 * RPKI_RTR_SEEDS asks for a longer run.
 */
#include <stdlib.h>
#include <string.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/base/pool.h"
#include "t/unit/support.h"
#include "validator/serve/rtr/session.h"

enum {
    VRPS = 48,
    KEYS = 6,
    PROVIDERS = 16,
    STEPS = RPKI_RTR_MAX_CHANGES + 30,
    DEFAULT_SEEDS = 2
};

typedef struct {
    rpki_rtr_session_t session;
    apr_hash_t *records; /* each PDU as it was announced, by what identifies it */
    uint32_t serial;
    size_t received;
} router_t;

static uint64_t state;

static unsigned below(unsigned limit)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(state >> 33) % limit;
}

/* A small world, so that records come, go and come back, and differ in one field only. */
static rpki_payloads_t *make_payloads(const bool *present, apr_pool_t *pool)
{
    rpki_payloads_t *payloads = rpki_payloads_create(pool);

    for (unsigned i = 0; i < VRPS; i++) {
        rpki_vrp_t vrp = {.asn = i & 1 ? 0 : 4200000000U,
                          .family = i & 2 ? RPKI_IPV4 : RPKI_IPV6,
                          .length = i & 4 ? 8 : 16,
                          .max_length = i & 8 ? 16 : 24};

        vrp.address = i & 2 ? (rpki_number_t){0, (i / 16 * 100U) << 24}
                            : (rpki_number_t){(uint64_t)(i / 16 * 100U) << 56, 0};
        if (*present++)
            rpki_payloads_add_vrp(payloads, &vrp);
    }
    for (unsigned i = 0; i < KEYS; i++) {
        if (*present++)
            rpki_payloads_add_router_key(
                payloads, &(rpki_router_key_t){
                              .asn = i % 2, .key_id = {{i < 4}}, .public_key = {(uint8_t)(i / 2)}});
    }
    for (unsigned i = 0; i < PROVIDERS; i++) {
        if (*present++)
            rpki_payloads_add_provider(
                payloads, &(rpki_provider_t){.customer = i < 9 ? 1 + i / 3 : i, .provider = i % 3});
    }
    rpki_payloads_sort(payloads);
    return payloads;
}

static void apply(router_t *router, const uint8_t *sent)
{
    size_t size = rpki_rtr_length(sent);
    uint8_t *pdu = apr_pmemdup(apr_hash_pool_get(router->records), sent, size);
    bool is_aspa = pdu[1] == RPKI_RTR_ASPA;
    uint8_t *flags = &pdu[is_aspa || pdu[1] == RPKI_RTR_ROUTER_KEY ? 2 : 8];
    bool announces = *flags;
    const uint8_t *key = is_aspa ? pdu + 8 : pdu;
    apr_ssize_t key_size = is_aspa ? 4 : (apr_ssize_t)size;

    *flags = 1;

    const uint8_t *held = apr_hash_get(router->records, key, key_size);
    assert_int_equal(pdu[0], router->session.version);
    if (!announces)
        assert_true(held && (!is_aspa || size == 12));
    else if (held)
        assert_true(is_aspa && (rpki_rtr_length(held) != size || memcmp(held, pdu, size) != 0));
    apr_hash_set(router->records, key, key_size, announces ? pdu : NULL);
    router->received++;
}

/* False for a Cache Reset. */
static bool ask(router_t *router, unsigned version, rpki_rtr_type_t type)
{
    uint8_t query[12];
    size_t size = type == RPKI_RTR_SERIAL_QUERY ? 12 : 8;
    rpki_rtr_reply_t reply;

    rpki_rtr_put(rpki_rtr_put_header(query, version, type, version, size), router->serial);
    keep_seed("rtr", (rpki_bytes_t){query, size});
    assert_int_equal(rpki_rtr_session_read(&router->session, (rpki_bytes_t){query, size}, &reply),
                     size);
    assert_int_equal(reply.head[1], reply.records ? RPKI_RTR_CACHE_RESPONSE : RPKI_RTR_CACHE_RESET);
    if (!reply.records)
        return false;
    router->received = 0;
    for (size_t at = 0; at < reply.records->size; at += rpki_rtr_length(&reply.records->data[at]))
        apply(router, &reply.records->data[at]);
    router->serial = rpki_rtr_get(reply.tail + 8);
    return true;
}

/* How many of the first's records the second lacks, or if `exactly`, has in another form. */
static size_t count_missing(apr_hash_t *these, apr_hash_t *from, bool exactly)
{
    size_t count = 0;

    for (apr_hash_index_t *at = apr_hash_first(NULL, these); at; at = apr_hash_next(at)) {
        const uint8_t *one = apr_hash_this_val(at);
        const uint8_t *other = apr_hash_get(from, apr_hash_this_key(at), apr_hash_this_key_len(at));

        count += !other || (exactly && (rpki_rtr_length(one) != rpki_rtr_length(other) ||
                                        memcmp(one, other, rpki_rtr_length(one)) != 0));
    }
    return count;
}

static void check_catching_up(const router_t *then, const router_t *now, apr_pool_t *pool)
{
    router_t router = *then;
    bool is_known = now->serial - then->serial <= RPKI_RTR_MAX_CHANGES;

    router.records = apr_hash_copy(pool, then->records);
    assert_int_equal(ask(&router, router.session.version, RPKI_RTR_SERIAL_QUERY), is_known);
    if (!is_known)
        return;
    assert_int_equal(router.serial, now->serial);
    assert_int_equal(apr_hash_count(router.records), apr_hash_count(now->records));
    assert_int_equal(count_missing(now->records, router.records, true), 0);
    assert_int_equal(router.received, count_missing(now->records, then->records, true) +
                                          count_missing(then->records, now->records, false));
}

static void try_seed(unsigned seed, apr_pool_t *pool)
{
    static router_t routers[STEPS][RPKI_RTR_VERSION_COUNT];
    uint32_t first_serial = UINT32_MAX - seed % STEPS;
    rpki_rtr_cache_t cache = {.history = rpki_history_create(first_serial, pool)};
    apr_pool_t *scratch = rpki_pool_create(pool);
    bool present[VRPS + KEYS + PROVIDERS] = {false};

    state = seed;
    for (size_t step = 0; step < STEPS; step++) {
        for (unsigned flips = below(20) == 0 ? 100 : 1 + below(4); flips > 0; flips--)
            present[below(sizeof present)] ^= true;
        if (below(50) == 0)
            memset(present, 0, sizeof present);

        rpki_payloads_t *payloads = make_payloads(present, scratch);
        rpki_history_update(cache.history, payloads);
        assert_false(rpki_history_update(cache.history, payloads));
        for (unsigned version = 0; version < RPKI_RTR_VERSION_COUNT; version++) {
            router_t *now = &routers[step][version];
            size_t expected = 0;

            *now = (router_t){{.cache = &cache}, .records = apr_hash_make(pool)};
            assert_true(ask(now, version, RPKI_RTR_RESET_QUERY));
            for (rpki_payload_kind_t kind = 0; kind <= version; kind++)
                expected += rpki_payloads_count(payloads, kind);
            assert_int_equal(now->received, expected);
            for (size_t earlier = 0; earlier <= step; earlier++)
                check_catching_up(&routers[earlier][version], now, scratch);
        }
        apr_pool_clear(scratch);
    }
    assert_true(seed >= DEFAULT_SEEDS ||
                (rpki_history_serial(cache.history) < first_serial &&
                 rpki_history_serial(cache.history) - first_serial > RPKI_RTR_MAX_CHANGES));
}

static void test_changes_from_any_serial_add_up(void **unused)
{
    const char *asked = getenv("RPKI_RTR_SEEDS");
    unsigned long seeds = asked ? strtoul(asked, NULL, 10) : DEFAULT_SEEDS;
    apr_pool_t *pool = rpki_pool_create(test_pool());

    (void)unused;
    for (unsigned seed = 0; seed < seeds; seed++) {
        try_seed(seed, pool);
        apr_pool_clear(pool);
    }
}

static void test_changes_that_outgrow_the_set_are_forgotten(void **unused)
{
    rpki_history_t *history = rpki_history_create(0, test_pool());

    (void)unused;
    for (uint32_t serial = 0; serial <= 4; serial++) {
        rpki_payloads_t *payloads = rpki_payloads_create(test_pool());

        for (uint64_t i = 0; i < 15000; i++)
            rpki_payloads_add_vrp(payloads, &(rpki_vrp_t){{0, i}, 0, serial, RPKI_IPV4, 32, 32, 0});
        rpki_history_update(history, payloads);
    }
    assert_int_equal(rpki_history_since(history, 2, 1)->size, 2 * 15000 * 20);
    assert_null(rpki_history_since(history, 1, 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_changes_from_any_serial_add_up),
        cmocka_unit_test(test_changes_that_outgrow_the_set_are_forgotten),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
