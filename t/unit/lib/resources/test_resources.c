/* Resource sets against a naive model: a flag for each of 256 consecutive numbers. */
#include "t/unit/support.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/pool.h"
#include "lib/resources/resources_text.h"

enum {
    WIDTH = 256,
    ROUNDS = 2000,
    MAX_RANGES = 12
};

/* Where the model's numbers lie: at both ends of each family, and where 64 bits carry over. */
typedef struct {
    rpki_family_t family;
    rpki_number_t base;
} window_t;

static const window_t windows[] = {
    {RPKI_AS, {0, 0}},
    {RPKI_AS, {0, UINT32_MAX - (WIDTH - 1)}},
    {RPKI_IPV4, {0, 0}},
    {RPKI_IPV4, {0, UINT32_MAX - (WIDTH - 1)}},
    {RPKI_IPV6, {0, 0}},
    {RPKI_IPV6, {0x20010db800000000, UINT64_MAX - (WIDTH / 2 - 1)}},
    {RPKI_IPV6, {UINT64_MAX, UINT64_MAX - (WIDTH - 1)}},
};

typedef struct {
    bool has[WIDTH];
    rpki_set_t set;
} sample_t;

static unsigned short seed[3] = {3779, 6487, 6492};

static unsigned below(unsigned limit)
{
    return (unsigned)nrand48(seed) % limit;
}

static rpki_number_t number_at(const window_t *window, unsigned offset)
{
    uint64_t low = window->base.low + offset;

    return (rpki_number_t){window->base.high + (low < offset), low};
}

/* Mostly short ranges, in any order, which may overlap or touch. */
static sample_t random_sample(const window_t *window, apr_pool_t *pool)
{
    sample_t sample = {0};
    size_t count = below(MAX_RANGES + 1);
    rpki_range_t *ranges = apr_palloc(pool, count * sizeof *ranges);

    for (size_t i = 0; i < count; i++) {
        unsigned first = below(10) == 0 ? 0 : below(WIDTH);
        unsigned last = first + below(below(4) == 0 ? WIDTH : 8);

        last = last < WIDTH ? last : WIDTH - 1;
        ranges[i] = (rpki_range_t){number_at(window, first), number_at(window, last)};
        memset(sample.has + first, true, last - first + 1);
    }
    sample.set = rpki_set_from_ranges(ranges, count);
    return sample;
}

/* The set's ranges must be exactly the model's runs, which also shows it to be canonical. */
static void assert_models(const window_t *window, rpki_set_t set, const bool has[WIDTH])
{
    size_t runs = 0;

    for (unsigned first = 0, end; first < WIDTH; first = end + 1) {
        for (end = first; end < WIDTH && has[end];)
            end++;
        if (end > first) {
            rpki_range_t run = {number_at(window, first), number_at(window, end - 1)};

            assert_true(runs < set.count);
            assert_memory_equal(&set.ranges[runs++], &run, sizeof run);
        }
    }
    assert_int_equal(set.count, runs);
}

static void check_pair(const window_t *window, const sample_t *a, const sample_t *b,
                       apr_pool_t *pool)
{
    bool either[WIDTH], both[WIDTH], only_a[WIDTH];

    for (unsigned i = 0; i < WIDTH; i++) {
        either[i] = a->has[i] || b->has[i];
        both[i] = a->has[i] && b->has[i];
        only_a[i] = a->has[i] && !b->has[i];
    }
    assert_models(window, a->set, a->has);
    assert_models(window, rpki_set_union(a->set, b->set, pool), either);
    assert_models(window, rpki_set_intersection(a->set, b->set, pool), both);
    assert_models(window, rpki_set_difference(a->set, b->set, pool), only_a);
    assert_int_equal(rpki_set_encompasses(b->set, a->set), memchr(only_a, true, WIDTH) == NULL);
    assert_int_equal(rpki_set_equal(a->set, b->set), memcmp(a->has, b->has, WIDTH) == 0);
}

static void operations_agree_with_the_model(void **state)
{
    apr_pool_t *pool = rpki_pool_create(test_pool());

    (void)state;
    for (size_t i = 0; i < ROUNDS * RPKI_COUNT(windows); i++) {
        const window_t *window = &windows[i % RPKI_COUNT(windows)];
        sample_t a = random_sample(window, pool);
        sample_t b = random_sample(window, pool);

        check_pair(window, &a, &b, pool);
        check_pair(window, &a, &a, pool);
        apr_pool_clear(pool);
    }
}

static void printed_sets_parse_to_the_same_set(void **state)
{
    (void)state;
    for (size_t i = 0; i < ROUNDS; i++) {
        const window_t *window = &windows[i % RPKI_COUNT(windows)];
        sample_t sample = random_sample(window, test_pool());
        const char *text = rpki_set_format(window->family, sample.set, test_pool());
        rpki_set_t parsed;
        rpki_error_t error;

        assert_true(rpki_set_parse(window->family, text, &parsed, test_pool(), &error));
        assert_models(window, parsed, sample.has);
    }
}

static void a_prefix_is_an_aligned_power_of_two(void **state)
{
    const window_t top = {RPKI_IPV4, {0, 0xFFFFFF00}};

    (void)state;
    for (unsigned first = 0; first < WIDTH; first++) {
        for (unsigned last = first; last < WIDTH; last++) {
            rpki_range_t range = {number_at(&top, first), number_at(&top, last)};
            int expected = -1;

            for (int bits = 0; bits <= 8; bits++) {
                if (last - first + 1 == 1U << bits && first % (1U << bits) == 0)
                    expected = 32 - bits;
            }
            assert_int_equal(rpki_range_prefix_length(RPKI_IPV4, range), expected);
        }
    }
}

static void prefixes_of_every_length_match_their_bytes(void **state)
{
    uint8_t address[16], min[16], max[16];

    (void)state;
    for (rpki_family_t family = RPKI_IPV4; family <= RPKI_IPV6; family++) {
        unsigned bits = rpki_family_bits(family);

        for (unsigned length = 0; length <= bits; length++) {
            for (size_t i = 0; i < sizeof address; i++)
                address[i] = (uint8_t)below(256);

            rpki_range_t range =
                rpki_range_from_prefix(family, rpki_number_from_bytes(family, address), length);
            rpki_number_to_bytes(family, range.min, min);
            rpki_number_to_bytes(family, range.max, max);
            for (unsigned bit = 0; bit < bits; bit++) {
                int mask = 0x80 >> bit % 8;

                assert_int_equal(min[bit / 8] & mask, bit < length ? address[bit / 8] & mask : 0);
                assert_int_equal(max[bit / 8] & mask,
                                 bit < length ? address[bit / 8] & mask : mask);
            }
            assert_int_equal(rpki_range_prefix_length(family, range), length);
        }
    }
}

static rpki_resources_t resources(const char *as, const char *ipv4, const char *ipv6)
{
    const char *texts[] = {as, ipv4, ipv6};
    rpki_resources_t result;
    rpki_error_t error;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        assert_true(
            rpki_set_parse(family, texts[family], &result.sets[family], test_pool(), &error));
    return result;
}

static void assert_resources(rpki_resources_t actual, const char *expected)
{
    assert_string_equal(rpki_resources_describe(&actual, 0, test_pool()), expected);
}

static void families_are_kept_apart(void **state)
{
    rpki_resources_t a = resources("1-5", "0.0.0.0/24", "");
    rpki_resources_t b = resources("5-9", "", "::/120");
    rpki_resources_t all = rpki_resources_union(&a, &b, test_pool());

    (void)state;
    assert_resources(all, "AS1-9, 0.0.0.0/24, ::/120");
    assert_resources(rpki_resources_intersection(&a, &b, test_pool()), "AS5");
    assert_resources(rpki_resources_difference(&a, &b, test_pool()), "AS1-4, 0.0.0.0/24");
    assert_resources(rpki_resources_difference(&a, &all, test_pool()), "nothing");
    assert_true(rpki_resources_encompass(&all, &b));
    assert_false(rpki_resources_encompass(&b, &all));
    assert_string_equal(rpki_resources_describe(&all, 1, test_pool()), "AS1-9 and 2 more");
}

static void inherit_takes_the_issuers_set(void **state)
{
    rpki_resources_t issuer = resources("1-5", "10.0.0.0/8", "2001:db8::/32");
    rpki_resources_t child = resources("", "inherit", "");
    rpki_resources_t resolved = rpki_resources_resolve(&child, &issuer);
    rpki_resources_t copy = rpki_resources_copy(&resolved, test_pool());

    (void)state;
    assert_resources(child, "inherit (ipv4)");
    assert_true(rpki_resources_inherit(&child));
    assert_false(rpki_resources_empty(&child));
    assert_false(rpki_resources_inherit(&resolved));
    assert_resources(copy, "10.0.0.0/8");
    assert_ptr_not_equal(copy.sets[RPKI_IPV4].ranges, issuer.sets[RPKI_IPV4].ranges);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operations_agree_with_the_model),
        cmocka_unit_test(printed_sets_parse_to_the_same_set),
        cmocka_unit_test(a_prefix_is_an_aligned_power_of_two),
        cmocka_unit_test(prefixes_of_every_length_match_their_bytes),
        cmocka_unit_test(families_are_kept_apart),
        cmocka_unit_test(inherit_takes_the_issuers_set),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
