/* The encodings of RFC 3779, and each departure from its canonical form. */
#include "lib/base/text.h"
#include "lib/resources/resources_der.h"
#include "lib/resources/resources_text.h"
#include "t/unit/support.h"

#define NO_RULE RPKI_RULE_COUNT

typedef struct {
    const char *items; /* in hexadecimal */
    const char *set;   /* NULL if it cannot be decoded */
    rpki_rule_t rule;
} case_t;

static const char *wrap(const char *tag, const char *prefix, const char *hex)
{
    const char *contents = rpki_format(test_pool(), "%s%s", prefix, hex);

    return rpki_format(test_pool(), "%s%02zX%s", tag, rpki_bytes_from_text(contents).size / 2,
                       contents);
}

static void check(rpki_family_t family, const case_t *expected)
{
    static const char *const afi[] = {[RPKI_IPV4] = "04020001", [RPKI_IPV6] = "04020002"};
    const char *list = wrap("30", "", expected->items);
    const char *block = family == RPKI_AS ? wrap("A0", "", list) : wrap("30", afi[family], list);
    rpki_findings_t findings = rpki_findings_ignored(test_pool());
    rpki_resources_t resources = {0};
    rpki_bytes_t bytes;

    assert_true(rpki_hex_decode(wrap("30", "", block), &bytes, test_pool()));

    rpki_der_t der = rpki_der_open(bytes, RPKI_RULE_CERT_SYNTAX, &findings);
    (family == RPKI_AS ? rpki_resources_read_as : rpki_resources_read_ip)(&der, &resources);
    assert_int_equal(findings.problems ? findings.problems->rule : NO_RULE, expected->rule);
    assert_int_equal(findings.undecodable, expected->set == NULL);
    if (expected->set)
        assert_string_equal(rpki_set_format(family, resources.sets[family], test_pool()),
                            expected->set);
}

static void ipv4(void **state)
{
    static const case_t cases[] = {
        {"030100", "0.0.0.0/0", NO_RULE},
        {"0303040A400305000A050004", "10.5.0.4/32,10.64.0.0/12",
         RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"0305000A0500040303040A40", "10.5.0.4/32,10.64.0.0/12", NO_RULE},
        {"30080302010A0302000C", "10.0.0.0-12.255.255.255", NO_RULE},
        {"30070302010A030100", "10.0.0.0-255.255.255.255", NO_RULE},
        {"30080302000A0302000C", "10.0.0.0-12.255.255.255", RPKI_RULE_CERT_RANGE_BITS},
        {"30080302010A0302000D", "10.0.0.0-13.255.255.255", RPKI_RULE_CERT_RANGE_BITS},
        {"30080302010A0302000A", "10.0.0.0/8", RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"0302000A0302000B", "10.0.0.0/7", RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"0302000A0303000A01", "10.0.0.0/8", RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"30080302020C0302000A", NULL, RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"0306070A00000080", NULL, RPKI_RULE_CERT_SYNTAX},
        {"", "", RPKI_RULE_CERT_EMPTY_RESOURCES},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++)
        check(RPKI_IPV4, &cases[i]);
}

static void ipv6_items_touch_across_the_middle_of_the_address(void **state)
{
    (void)state;
    check(RPKI_IPV6, &(case_t){"03090020010DB800000000"
                               "03090020010DB800000001",
                               "2001:db8::/63", RPKI_RULE_CERT_CANONICAL_RESOURCES});
    check(RPKI_IPV6, &(case_t){"030100"
                               "03020020",
                               "::/0", RPKI_RULE_CERT_CANONICAL_RESOURCES});
}

static void as_numbers(void **state)
{
    static const case_t cases[] = {
        {"020100300A020102020500FFFFFFFF", "0,2-4294967295", NO_RULE},
        {"020101020102", "1-2", RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"3006020107020107", "7", RPKI_RULE_CERT_CANONICAL_RESOURCES},
        {"02050100000000", NULL, RPKI_RULE_CERT_SYNTAX},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++)
        check(RPKI_AS, &cases[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ipv4),
        cmocka_unit_test(ipv6_items_touch_across_the_middle_of_the_address),
        cmocka_unit_test(as_numbers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
