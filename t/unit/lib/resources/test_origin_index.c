/* Origin validation, against the definitions of RFC 6811 section 2 applied to every payload. */
#include "t/unit/support.h"

#include <stdlib.h>

#include "lib/resources/origin_index.h"

enum {
    ROUNDS = 200,
    MAX_PAYLOADS = 40,
    ROUTES = 200
};

static unsigned short seed[3] = {6, 8, 11};

static unsigned below(unsigned limit)
{
    return (unsigned)nrand48(seed) % limit;
}

/* Few bits vary, at both ends of the address and of its halves, so that prefixes often nest. */
static rpki_route_t random_route(void)
{
    static const uint8_t lengths[2][8] = {{0, 1, 2, 3, 16, 30, 31, 32},
                                          {0, 1, 2, 63, 64, 65, 127, 128}};
    rpki_family_t family = below(2) ? RPKI_IPV4 : RPKI_IPV6;
    rpki_number_t address = {0, (uint64_t)below(8) << 29 | below(4)};
    uint8_t length = lengths[family == RPKI_IPV6][below(8)];

    if (family == RPKI_IPV6)
        address = (rpki_number_t){(uint64_t)below(4) << 62 | below(4),
                                  (uint64_t)below(2) << 63 | below(4)};
    return (rpki_route_t){rpki_range_from_prefix(family, address, length).min, below(3),
                          (uint8_t)family, length};
}

static void count_covering(void *context, const rpki_covering_t *covering)
{
    ((size_t *)context)[covering->match]++;
}

static void check_route(const rpki_origin_index_t *index, const rpki_origin_t *payloads,
                        size_t count)
{
    rpki_route_t route = random_route();
    rpki_range_t prefix = rpki_origin_of_route(&route).prefix;
    rpki_route_state_t expected = RPKI_ROUTE_NOT_FOUND;
    size_t wanted[3] = {0};
    size_t seen[3] = {0};

    for (const rpki_origin_t *payload = payloads; payload < payloads + count; payload++) {
        if (payload->family != route.family ||
            !rpki_set_contains((rpki_set_t){&payload->prefix, 1, false}, prefix))
            continue;
        if (route.length > payload->max_length)
            wanted[RPKI_TOO_LONG]++;
        else
            wanted[route.asn != 0 && route.asn == payload->asn ? RPKI_MATCHED : RPKI_WRONG_AS]++;
        expected = wanted[RPKI_MATCHED] > 0 ? RPKI_ROUTE_VALID : RPKI_ROUTE_INVALID;
    }
    assert_int_equal(rpki_route_validate(index, &route, NULL, NULL), expected);
    assert_int_equal(rpki_route_validate(index, &route, count_covering, seen), expected);
    assert_memory_equal(seen, wanted, sizeof seen);
}

static bool is_among(const rpki_origin_t *sought, const rpki_origin_t *payloads, size_t count)
{
    for (const rpki_origin_t *payload = payloads; payload < payloads + count; payload++) {
        if (rpki_origin_equal(payload, sought))
            return true;
    }
    return false;
}

static void the_index_agrees_with_the_definition(void **state)
{
    (void)state;
    for (unsigned round = 0; round < ROUNDS; round++) {
        rpki_origin_index_t *index = rpki_origin_index_create(test_pool());
        rpki_origin_t payloads[MAX_PAYLOADS];
        size_t count = 0;

        for (unsigned i = 0; i < round % MAX_PAYLOADS; i++) {
            rpki_route_t route = random_route();
            rpki_origin_t payload = rpki_origin_of_route(&route);

            payload.max_length +=
                below(2) * below(rpki_family_bits(route.family) - route.length + 1);
            rpki_origin_index_add(index, &payload);
            if (!is_among(&payload, payloads, count))
                payloads[count++] = payload;
        }
        rpki_origin_index_finish(index);
        assert_int_equal(rpki_origin_index_count(index), count);
        for (size_t i = 0; i < count; i++)
            assert_true(rpki_origin_index_has(index, &payloads[i]));
        for (unsigned i = 0; i < ROUTES; i++)
            check_route(index, payloads, count);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_index_agrees_with_the_definition)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
