/* The DER reader: what it reads, and that it names each way in which input can be wrong. */
#include "lib/base/text.h"
#include "lib/encoding/der.h"
#include "t/unit/support.h"

static rpki_findings_t findings;
static bool saw_ber;

static rpki_der_t der_of(const char *hex)
{
    rpki_bytes_t bytes;

    assert_true(rpki_hex_decode(hex, &bytes, test_pool()));
    findings = rpki_findings_ignored(test_pool());
    return rpki_der_open(bytes, RPKI_RULE_CERT_SYNTAX, &findings);
}

static rpki_der_t ber_of(const char *hex)
{
    rpki_der_t der = der_of(hex);

    saw_ber = false;
    der.saw_ber = &saw_ber;
    return der;
}

static void assert_fault(const char *fault)
{
    assert_true(findings.undecodable);
    assert_contains(findings.problems->message, fault);
}

static void reads_nested_values(void **state)
{
    rpki_der_t der = der_of("3018"
                            "0101FF"
                            "020500FFFFFFFF"
                            "0303040AF0"
                            "0500"
                            "0603550403"
                            "1600");
    rpki_der_t fields = rpki_der_enter_last(&der, RPKI_DER_SEQUENCE, "outer");

    (void)state;
    assert_int_equal(rpki_der_count(&fields, 6, "outer"), 6);
    assert_true(rpki_der_boolean(&fields, "flag"));
    assert_int_equal(rpki_der_uint32(&fields, "number"), UINT32_MAX);
    assert_int_equal(rpki_der_bits(&fields, "bits").count, 12);
    rpki_der_null(&fields, "null");
    assert_string_equal(rpki_hex(rpki_der_oid(&fields, "oid"), test_pool()), "550403");
    assert_string_equal(rpki_der_ia5(&fields, RPKI_DER_IA5_STRING, "text"), "");
    assert_true(rpki_der_finish(&fields, "text"));
}

static void read_by_tag(rpki_der_t *der)
{
    switch (der->rest.size > 0 ? der->rest.data[0] : 0) {
    case RPKI_DER_BOOLEAN:
        rpki_der_boolean(der, "field");
        break;
    case RPKI_DER_INTEGER:
        rpki_der_uint32(der, "field");
        break;
    case RPKI_DER_BIT_STRING:
        rpki_der_aligned_bits(der, "field");
        break;
    case RPKI_DER_NULL:
        rpki_der_null(der, "field");
        break;
    case RPKI_DER_OID:
        rpki_der_oid(der, "field");
        break;
    case RPKI_DER_IA5_STRING:
        rpki_der_ia5(der, RPKI_DER_IA5_STRING, "field");
        break;
    default:
        rpki_der_any(der, "field");
    }
    rpki_der_finish(der, "field");
}

static void each_fault_is_named(void **state)
{
    static const char *const cases[][2] = {
        {"", "field is missing"},
        {"30", "cut short"},
        {"3001", "cut short"},
        {"308201", "cut short"},
        {"3084FFFFFFFF", "cut short"},
        {"30850000000000", "impossible length"},
        {"308100", "BER"},
        {"30800000", "BER"},
        {"04800000", "primitive"},
        {"0000", "tag"},
        {"1F8100", "tag"},
        {"300000", "1 unexpected bytes follow field"},
        {"010101", "BOOLEAN"},
        {"0100", "BOOLEAN"},
        {"0200", "empty INTEGER"},
        {"0202007F", "padded"},
        {"0202FF80", "padded"},
        {"0201FF", "between 0 and"},
        {"02050100000000", "between 0 and"},
        {"0209010000000000000000", "between 0 and"},
        {"0300", "unused bits"},
        {"030101", "unused bits"},
        {"03020800", "unused bits"},
        {"03020101", "not zero"},
        {"03020102", "whole number of octets"},
        {"050100", "NULL with contents"},
        {"0600", "incomplete"},
        {"06025581", "incomplete"},
        {"0603558001", "padded arc"},
        {"16026100", "NUL"},
        {"1601E9", "not ASCII"},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_der_t der = der_of(cases[i][0]);

        read_by_tag(&der);
        assert_fault(cases[i][1]);
    }
}

static void an_element_cannot_reach_past_its_parent(void **state)
{
    rpki_der_t der = der_of("3003040261"
                            "62");
    rpki_der_t fields = rpki_der_enter(&der, RPKI_DER_SEQUENCE, "outer");

    (void)state;
    assert_null(rpki_der_octets(&fields, "inner").data);
    assert_fault("inner is cut short");
}

static void the_first_fault_ends_every_reader(void **state)
{
    rpki_der_t der = der_of("3003020101"
                            "020107");
    rpki_der_t fields = rpki_der_enter(&der, RPKI_DER_SEQUENCE, "outer");

    (void)state;
    rpki_der_boolean(&fields, "flag");
    assert_false(rpki_der_more(&der));
    assert_int_equal(rpki_der_uint32(&der, "number"), 0);
    assert_fault("flag has the tag 0x02 where 0x01 belongs");
    assert_null(findings.problems->next);
}

static void lists_are_limited(void **state)
{
    rpki_der_t der = der_of("050005000500");

    (void)state;
    assert_int_equal(rpki_der_count(&der, 2, "list"), 0);
    assert_int_equal(findings.problems->rule, RPKI_RULE_LIMIT_ITEMS);
}

static void ber_is_read_on_request_and_noted(void **state)
{
    rpki_der_t der = ber_of("3080"
                            "2480"
                            "04020000"
                            "0400"
                            "04810161"
                            "0000"
                            "0000");
    rpki_der_t fields = rpki_der_enter_last(&der, RPKI_DER_SEQUENCE, "outer");

    (void)state;
    assert_string_equal(rpki_hex(rpki_der_octets(&fields, "chunks"), test_pool()), "000061");
    assert_true(rpki_der_finish(&fields, "chunks"));
    assert_true(saw_ber);

    der = ber_of("040161");
    rpki_der_octets(&der, "plain");
    assert_false(saw_ber);

    der = ber_of("3080050000");
    rpki_der_any(&der, "unended");
    assert_fault("cut short");
}

static void ber_depth_is_limited(void **state)
{
    const char *hex = "";

    (void)state;
    for (int depth = 1; depth <= RPKI_MAX_BER_DEPTH + 1; depth++) {
        hex = rpki_format(test_pool(), "3080%s0000", hex);

        rpki_der_t der = ber_of(hex);
        rpki_der_any(&der, "nest");
        assert_int_equal(findings.undecodable, depth > RPKI_MAX_BER_DEPTH);
    }
    assert_fault("nested too deeply");
}

static const char *time_of(unsigned tag, const char *text)
{
    rpki_bytes_t bytes = rpki_bytes_from_text(text);
    rpki_der_t der = der_of(
        rpki_format(test_pool(), "%02X%02zX%s", tag, bytes.size, rpki_hex(bytes, test_pool())));
    rpki_time_t time = rpki_der_time(&der, tag, "time");

    return findings.undecodable ? NULL : rpki_time_format(time, test_pool());
}

static void times_are_whole_seconds_of_utc(void **state)
{
    static const char *const refused[] = {
        "20240101000000.5Z", "20240101000000+0000", "202401010000Z", "20230229000000Z",
        "20240101240000Z",   "2024-101000000Z",     "240101000000Z", ""};

    (void)state;
    assert_string_equal(time_of(RPKI_DER_UTC_TIME, "491231235959Z"), "2049-12-31T23:59:59Z");
    assert_string_equal(time_of(RPKI_DER_UTC_TIME, "500101000000Z"), "1950-01-01T00:00:00Z");
    assert_string_equal(time_of(RPKI_DER_GENERALIZED_TIME, "20240229120000Z"),
                        "2024-02-29T12:00:00Z");
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_null(time_of(RPKI_DER_GENERALIZED_TIME, refused[i]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_nested_values),
        cmocka_unit_test(each_fault_is_named),
        cmocka_unit_test(an_element_cannot_reach_past_its_parent),
        cmocka_unit_test(the_first_fault_ends_every_reader),
        cmocka_unit_test(lists_are_limited),
        cmocka_unit_test(ber_is_read_on_request_and_noted),
        cmocka_unit_test(ber_depth_is_limited),
        cmocka_unit_test(times_are_whole_seconds_of_utc),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
