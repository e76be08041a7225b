/* Resource sets as peers and people spell them. */
#include "t/unit/support.h"

#include <arpa/inet.h>
#include <string.h>

#include "lib/resources/resources_text.h"

typedef struct {
    rpki_family_t family;
    const char *text;
    const char *expected;
} case_t;

static void spellings_become_canonical(void **state)
{
    static const case_t cases[] = {
        {RPKI_AS, "", ""},
        {RPKI_AS, " Inherit ", "inherit"},
        {RPKI_AS, "AS1, AS5-AS9", "1,5-9"},
        {RPKI_AS, "as 64497,64496 - 64496", "64496-64497"},
        {RPKI_AS, "64496 \u2013 64511", "64496-64511"},
        {RPKI_AS, "0-4294967295,4294967295", "0-4294967295"},
        {RPKI_IPV4, "10.0.0.0/8, 11.0.0.1", "10.0.0.0/8,11.0.0.1/32"},
        {RPKI_IPV4, "192.0.2.128/25,192.0.2.0 - 192.0.2.127", "192.0.2.0/24"},
        {RPKI_IPV4, "192.0.2.66-192.0.2.76", "192.0.2.66-192.0.2.76"},
        {RPKI_IPV4, "0.0.0.0-255.255.255.255", "0.0.0.0/0"},
        {RPKI_IPV6, "2001:0DB8:002::-2001:0DB8:005::", "2001:db8:2::-2001:db8:5::"},
        {RPKI_IPV6, "::ffff:192.0.2.0/120", "::ffff:c000:200/120"},
        {RPKI_IPV6, "::1.2.3.4", "::102:304/128"},
        {RPKI_IPV6, "8000::/1,::/1", "::/0"},
        {RPKI_IPV6,
         "1111:2222:3333:4444:5555:6666:7777:8888-ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe",
         "1111:2222:3333:4444:5555:6666:7777:8888-ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe"},
    };

    (void)state;
    for (const case_t *c = cases; c < cases + RPKI_COUNT(cases); c++) {
        rpki_set_t set;
        rpki_error_t error;

        keep_seed("text", rpki_bytes_from_text(c->text));
        if (!rpki_set_parse(c->family, c->text, &set, test_pool(), &error))
            fail_msg("%s", error.message);
        assert_string_equal(rpki_set_format(c->family, set, test_pool()), c->expected);
    }
}

static void doubtful_items_are_refused_with_the_cause(void **state)
{
    static const case_t cases[] = {
        {RPKI_AS, "4294967296", "from 0 to 4294967295"},
        {RPKI_AS, "18446744073709551617", "is not an AS number"},
        {RPKI_AS, "1.10", "\"1.10\" is not an AS number"},
        {RPKI_AS, "-5", "is not an AS number"},
        {RPKI_AS, "1 2", "is not an AS number"},
        {RPKI_AS, "0/8", "is not an AS number"},
        {RPKI_AS, "9-5", "ends before it starts"},
        {RPKI_AS, "1,,2", "item 2 of the set is empty"},
        {RPKI_AS, "1,inherit", "\"inherit\" is not"},
        {RPKI_IPV4, "192.0.2.1/24", "host bits set; the prefix that holds it is 192.0.2.0/24"},
        {RPKI_IPV4, "192.0.2.0/33", "from 0 to 32"},
        {RPKI_IPV4, "192.0.2.0/", "from 0 to 32"},
        {RPKI_IPV4, "010.0.0.0/8", "no leading zeros"},
        {RPKI_IPV4, "10/8", "four numbers"},
        {RPKI_IPV4, "10.0.0.0/8-11.0.0.0/8", "is not an IPv4"},
        {RPKI_IPV4, "2001:db8::/32", "is not an IPv4"},
        {RPKI_IPV6, "2001:db8::1/64", "host bits set"},
        {RPKI_IPV6, "2001:db8::/129", "from 0 to 128"},
        {RPKI_IPV6, "192.0.2.0/24", "is not an IPv6"},
    };

    (void)state;
    for (const case_t *c = cases; c < cases + RPKI_COUNT(cases); c++) {
        rpki_set_t set;
        rpki_error_t error;

        assert_false(rpki_set_parse(c->family, c->text, &set, test_pool(), &error));
        assert_contains(error.message, c->expected);
    }
}

static void ipv6_is_shortened_as_the_c_library_does_it(void **state)
{
    (void)state;
    for (unsigned zeros = 0; zeros < 256; zeros++) {
        uint8_t bytes[16] = {0};
        char theirs[INET6_ADDRSTRLEN];
        char ours[RPKI_RANGE_TEXT_SIZE];

        for (unsigned group = 0; group < 8; group++)
            bytes[2 * group + 1] = zeros >> group & 1 ? 0 : 0xAB;

        rpki_number_t address = rpki_number_from_bytes(RPKI_IPV6, bytes);
        rpki_range_print(RPKI_IPV6, (rpki_range_t){address, address}, ours);
        ours[strcspn(ours, "/")] = '\0';
        assert_null(strchr(ours, '.'));
        if (strchr(inet_ntop(AF_INET6, bytes, theirs, sizeof theirs), '.') == NULL)
            assert_string_equal(ours, theirs);
    }
}

static void a_set_may_be_as_large_as_the_limit(void **state)
{
    rpki_buffer_t text = {.pool = test_pool()};
    rpki_set_t set;
    rpki_range_t range;
    rpki_error_t error;

    (void)state;
    for (int i = RPKI_MAX_SET_ITEMS; i > 0; i--)
        rpki_buffer_printf(&text, i > 1 ? "%d," : "%d", 2 * i);
    assert_true(rpki_set_parse(RPKI_AS, rpki_buffer_text(&text), &set, test_pool(), &error));
    assert_int_equal(set.count, RPKI_MAX_SET_ITEMS);

    rpki_buffer_add_text(&text, ",0");
    assert_false(rpki_set_parse(RPKI_AS, rpki_buffer_text(&text), &set, test_pool(), &error));
    assert_contains(error.message, "the limit is 200000");
    assert_false(rpki_range_parse(RPKI_AS, rpki_buffer_text(&text), &range, &error));
    assert_contains(error.message, "too long to be one resource");
}

static void an_items_family_shows_in_its_spelling(void **state)
{
    (void)state;
    assert_int_equal(rpki_family_of("64496-64511"), RPKI_AS);
    assert_int_equal(rpki_family_of("AS1.10"), RPKI_AS);
    assert_int_equal(rpki_family_of("10/8"), RPKI_IPV4);
    assert_int_equal(rpki_family_of("192.0.2.1"), RPKI_IPV4);
    assert_int_equal(rpki_family_of("::ffff:192.0.2.1"), RPKI_IPV6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_become_canonical),
        cmocka_unit_test(doubtful_items_are_refused_with_the_cause),
        cmocka_unit_test(ipv6_is_shortened_as_the_c_library_does_it),
        cmocka_unit_test(a_set_may_be_as_large_as_the_limit),
        cmocka_unit_test(an_items_family_shows_in_its_spelling),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
