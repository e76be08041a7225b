/* Up-down XML in both directions, and the words of an error_response. */
#include <string.h>
#include <time.h>

#include "lib/base/text.h"
#include "lib/net/xml.h"
#include "lib/resources/resources_text.h"
#include "protocol/message.h"
#include "protocol/schema.h"
#include "t/unit/support.h"

#define OPEN "<message xmlns='" RPKI_UPDOWN_NAMESPACE "' sender='isp' recipient='registry' "
#define MESSAGE(type, payload) OPEN "version='1' type='" type "'>" payload "</message>"
#define REQUEST(attributes)                                                                        \
    MESSAGE("issue", "<request class_name='a' " attributes ">AAAA</request>")
#define SKI "AAECAwQFBgcICQoLDA0ODxAREhM"

static rpki_error_t error;

static bool parse(const char *xml, rpki_message_t *message)
{
    return rpki_message_parse(rpki_bytes_from_text(xml), message, test_pool(), &error);
}

static rpki_message_t decoded(const char *xml)
{
    rpki_message_t message;
    keep_seed("xml", rpki_bytes_from_text(xml));
    if (!parse(xml, &message) ||
        !rpki_message_decode(&message, RPKI_DIALECT_RFC6492, test_pool(), &error))
        fail_msg("%s", error.message);
    return message;
}

static const char *encoded(const rpki_message_t *message, rpki_dialect_t dialect)
{
    rpki_bytes_t xml;
    assert_true(rpki_message_encode(message, dialect, &xml, test_pool(), &error));
    return (const char *)xml.data;
}

static const char *repeated(const char *format, int count)
{
    rpki_buffer_t text = {.pool = test_pool()};
    for (int i = 0; i < count; i++) {
        const char *number = strchr(format, '#');
        if (number)
            rpki_buffer_printf(&text, "%.*s%d", (int)(number - format), format, i);
        rpki_buffer_add_text(&text, number ? number + 1 : format);
    }
    return rpki_buffer_text(&text);
}

static void bad_xml_fails_the_first_stage(void **state)
{
    (void)state;
    apr_pool_t *pool = test_pool();
    const char *const cases[][2] = {
        {"", "empty"},
        {"list", "does not start with"},
        {"\x4c\x6f\xa7\x94", "does not start with"},
        {"<message>", "bad XML at line 1"},
        {"<a/>\n<b/>", "bad XML at line 2"},
        {"<a x='1' x='2'/>", "redefined"},
        {"<p:a/>", "prefix p"},
        {"<a>\xff</a>", "UTF-8"},
        {"<a>&unknown;</a>", "not defined"},
        {"<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>", "a DTD is not allowed"},
        {"<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "a DTD is not allowed"},
        {repeated("<a>", RPKI_MAX_XML_DEPTH + 1), "nested too deeply"},
        {rpki_format(pool, "<a%s/>", repeated(" a# = ''", RPKI_MAX_XML_ATTRIBUTES + 1)),
         "more than 256 attributes"},
        {rpki_format(pool, "<a>%s</a>", repeated("<b/>", RPKI_MAX_XML_NODES)), "more than 50000"},
        {rpki_format(pool, "<a%s/>", repeated(" xmlns:n#='a:b'", RPKI_MAX_XML_NAMESPACES + 1)),
         "too many namespaces"},
        {rpki_format(pool, "<a sender='%s'/>", repeated("x", 1025)), "sender is longer"},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_message_t message;
        assert_false(parse(cases[i][0], &message));
        assert_contains(error.message, cases[i][1]);
    }
}

/* Each is about as large as a request may be. In quadratic time it would take minutes. */
static void no_xml_is_slow_to_read(void **state)
{
    (void)state;
    const char *padding = repeated("n", 2000);
    const char *declaration = rpki_format(test_pool(), " xmlns:%s#='a:b'", padding);
    const struct {
        const char *start;
        const char *unit;
        int count;
    } cases[] = {
        {"<a><!--", "a--", 800000},
        {"<a><!--\xC3\xA9", "a--", 800000},
        {"<a>", "]]>", 800000},
        {"<a>", "&b;", 800000},
        {"<a>", "&amp", 600000},
        {"<a>", "&amp;", 500000},
        {"<a>", "\1", 2500000},
        {"<a>", "\xC3\xA9\r", 800000},
        {"<a><![CDATA[", "]]", 1200000},
        {"<a><?b ", "?", 2500000},
        {"<a b='", "&c;", 800000},
        {"<a b='", "&lt;\t", 500000},
        {"<a", " b", 1200000},
        {"<a", " b#=c", 250000},
        {"<a", " b#=''", 200000},
        {"<", "a:", 1200000},
        {"<a>", "<?xml-b#?>", 49000},
        {"<a>", "<b xml:id='c#'/>", 24000},
        {"<a>", "<b# c='' xmlns='relative'/>", 16000},
        {"<a>", rpki_format(test_pool(), "<%s#/>", padding), 1200},
        {rpki_format(test_pool(), "<a%s>", repeated(declaration, RPKI_MAX_XML_NAMESPACES)),
         rpki_format(test_pool(), "<%s15:b/>", padding), 1200},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        const char *xml = rpki_format(test_pool(), "%s%s-->", cases[i].start,
                                      repeated(cases[i].unit, cases[i].count));
        rpki_message_t message;
        clock_t start = clock();
        assert_false(parse(xml, &message));
        if (clock() - start > 2 * CLOCKS_PER_SEC)
            fail_msg("%.20s%.20s... is slow", cases[i].start, cases[i].unit);
    }
}

static void faults_of_the_second_stage_have_a_status(void **state)
{
    (void)state;
    const struct {
        const char *xml;
        int status;
        const char *words;
    } cases[] = {
        {OPEN "version='2' type='new' more=''/>", 1102, "not \"2\""},
        {OPEN "version='0' type='list'/>", 1102, "must be 1"},
        {OPEN "type='list'/>", 1102, "must be 1"},
        {OPEN "version='1'/>", 1103, "lacks the attribute type"},
        {OPEN "version='1' type='list' xml:lang='en'/>", 1103, "unknown attribute xml:lang"},
        {"<message version='1' type='list' sender='isp'/>", 1103, "namespace"},
        {MESSAGE("List", ""), 1103, "not list, issue or revoke"},
        {MESSAGE("list_response", ""), 1103, "not list, issue or revoke"},
        {MESSAGE("list", "<extra/>"), 1103, "unexpected element <extra>"},
        {MESSAGE("list", "words"), 1103, "unexpected text"},
        {MESSAGE("issue", ""), 1103, "<request> is missing"},
        {MESSAGE("issue", "<request class_name=''>AAAA</request>"), 1103, "1 to 1024"},
        {MESSAGE("issue", "<request class_name='a'>AA<b/>AA</request>"), 1103, "<b>"},
        {MESSAGE("issue", "<request class_name='a'>!</request>"), 1203, "not base64"},
        {MESSAGE("issue", "<request class_name='a'/>"), 1203, "empty"},
        {REQUEST("colour='red'"), 1103, "unknown attribute colour"},
        {REQUEST("req_resource_set_as='inherit'"), 1203, "inherit"},
        {REQUEST("req_resource_set_ipv4='10.0.0.1/8'"), 1203, "req_resource_set_ipv4"},
        {MESSAGE("revoke", "<key class_name='a' ski='AAAA'/>"), 1103, "27 to 1024"},
        {MESSAGE("revoke", "<key class_name='a' ski='" SKI "AAAA'/>"), 1302, "SHA-1"},
        {MESSAGE("revoke", "<key class_name='a' ski='" SKI "'><a/></key>"), 1103, "<a>"},
        {MESSAGE("revoke", "<key class_name='a' ski='" SKI "'/><key/>"), 1103, "<key>"},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_message_t message;
        assert_true(parse(cases[i].xml, &message));
        assert_string_equal(message.sender, "isp");
        assert_false(
            rpki_message_decode_request(&message, RPKI_DIALECT_RFC6492, test_pool(), &error));
        assert_contains(error.message, cases[i].words);
        assert_int_equal(error.code, cases[i].status);
    }
}

static void any_spelling_of_the_same_xml_passes(void **state)
{
    (void)state;
    rpki_message_t message = decoded(
        "\xEF\xBB\xBF<?xml version='1.0' encoding='us-ascii'?><!-- hello -->"
        "<u:message xmlns:u='" RPKI_UPDOWN_NAMESPACE "' type=' issue ' version='+01' "
        "sender=' a \n&#233;' recipient='r'><u:request class_name='c'>AA<!-- -->E<![CDATA[C]]>\n"
        "</u:request></u:message>");
    assert_string_equal(message.sender, "a \xC3\xA9");
    assert_int_equal(message.request.pkcs10.size, 3);
    assert_memory_equal(message.request.pkcs10.data, "\0\1\2", 3);
}

static void requested_sets_are_absent_empty_or_as_sent(void **state)
{
    (void)state;
    rpki_requested_t requested =
        decoded(REQUEST("req_resource_set_ipv4='' req_resource_set_ipv6='2001:0DB8::/48'"))
            .request.requested;
    assert_null(requested.sets[RPKI_AS]);
    assert_string_equal(requested.sets[RPKI_IPV4], "");
    assert_string_equal(requested.sets[RPKI_IPV6], "2001:0DB8::/48");

    const char *const held[] = {"64496", "192.0.2.0/24", "2001:db8::/32"};
    rpki_resources_t resources;
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        assert_true(
            rpki_set_parse(family, held[family], &resources.sets[family], test_pool(), &error));
    assert_true(rpki_requested_apply(&requested, &resources, &resources, test_pool(), &error));
    assert_string_equal(rpki_resources_describe(&resources, 0, test_pool()),
                        "AS64496, 2001:db8::/48");

    requested = decoded(REQUEST("req_resource_set_as='AS1, AS5-AS9'")).request.requested;
    assert_string_equal(requested.sets[RPKI_AS], "1,5-9");
}

static void a_ski_is_read_with_or_without_padding(void **state)
{
    (void)state;
    rpki_message_t bare = decoded(MESSAGE("revoke", "<key class_name='a' ski='" SKI "'/>"));
    rpki_message_t padded = decoded(MESSAGE("revoke", "<key class_name='a' ski='" SKI "='/>"));
    assert_true(rpki_key_id_equal(&bare.key.key_id, &padded.key.key_id));
    assert_int_equal(bare.key.key_id.bytes[19], 19);

    assert_contains(encoded(&padded, RPKI_DIALECT_RFC6492), "ski=\"" SKI "=\"/>");
    padded.key.ski = NULL;
    assert_contains(encoded(&padded, RPKI_DIALECT_RFC6492), "ski=\"" SKI "\"/>");
}

static void a_class_is_read_as_krill_writes_it_and_written_by_dialect(void **state)
{
    (void)state;
    rpki_message_t message = decoded(MESSAGE(
        "list_response",
        "<class class_name='a&amp;&lt;\"' cert_url='https://h/a.cer, rsync://h/m/a%2cb.cer' "
        "resource_set_ipv4='10.0.0.0/8, 11.0.0.1' resource_set_ipv6='2001:db8::/32' "
        "resource_set_notafter='2027-07-01T00:00:00.5+00:00'>"
        "<certificate cert_url='rsync://h/m/c.cer' req_resource_set_as=''>AAAA</certificate>"
        "<issuer>AAAA</issuer></class>"));
    assert_string_equal(message.classes[0].cert_url, "rsync://h/m/a,b.cer");

    const char *rfc = encoded(&message, RPKI_DIALECT_RFC6492);
    assert_contains(rfc,
                    "<class class_name=\"a&amp;&lt;&quot;\" cert_url=\"rsync://h/m/a%2Cb.cer\" "
                    "resource_set_as=\"\" resource_set_ipv4=\"10.0.0.0/8,11.0.0.1/32\" "
                    "resource_set_ipv6=\"2001:db8::/32\" "
                    "resource_set_notafter=\"2027-07-01T00:00:00Z\">");
    assert_contains(rfc, "<certificate cert_url=\"rsync://h/m/c.cer\" req_resource_set_as=\"\">");
    assert_contains(encoded(&message, RPKI_DIALECT_2007), "resource_set_ipv6=\"2001:DB8::/32\">");
}

static void a_value_beyond_the_schema_is_not_sent(void **state)
{
    (void)state;
    rpki_message_t message = decoded(REQUEST(""));
    rpki_bytes_t xml;
    message.request.requested.sets[RPKI_AS] = repeated("1,", RPKI_MAX_SET_LENGTH / 2 + 1);
    assert_false(rpki_message_encode(&message, RPKI_DIALECT_2007, &xml, test_pool(), &error));
    assert_contains(error.message, "req_resource_set_as would be longer");
}

static rpki_refusal_t told(int code, const char *text, rpki_dialect_t dialect,
                           const char *languages)
{
    rpki_error_t cause;
    rpki_fail_code(&cause, code, "%s", text);
    rpki_message_t message = {.type = RPKI_MESSAGE_ERROR_RESPONSE,
                              .sender = "registry",
                              .recipient = "isp",
                              .refusal = rpki_refusal_from_error(&cause, dialect, languages)};
    return decoded(encoded(&message, dialect)).refusal;
}

static void errors_are_told_by_dialect(void **state)
{
    (void)state;
    assert_int_equal(told(1204, "in use", RPKI_DIALECT_RFC6492, NULL).status, 1204);
    assert_int_equal(told(1204, "in use", RPKI_DIALECT_2007, NULL).status, 1203);
    assert_null(told(1201, "no class", RPKI_DIALECT_2007, "es").translation);
    assert_string_equal(told(1302, "", RPKI_DIALECT_2007, NULL).description,
                        "revoke - no such key");

    rpki_refusal_t hidden = told(28, "/var/lib/rpki-ca is full", RPKI_DIALECT_RFC6492, NULL);
    assert_int_equal(hidden.status, 2001);
    assert_null(strstr(hidden.description, "/var"));
}

static void any_text_fits_in_a_description(void **state)
{
    (void)state;
    assert_string_equal(told(1203, "<&]]>\1\xff\xEF\xBF\xBF", RPKI_DIALECT_2007, NULL).description,
                        "<&]]>\\x01\\xff?");
    const char *text = rpki_format(test_pool(), "x%s", repeated("\1\xC3\xA9", 300));
    assert_in_range(strlen(told(1203, text, RPKI_DIALECT_2007, NULL).description), 1020, 1024);
}

static void the_best_known_language_is_added(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"es", "es"},
        {"PT-br, es", "pt"},
        {"ja, de;q=0.5, fr ;q=0.75", "fr"},
        {"en-GB, es;q=0.9", NULL},
        {"es;q=0", NULL},
        {"est, *,,;=", NULL},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_refusal_t refusal = told(1201, "no class", RPKI_DIALECT_RFC6492, cases[i][0]);
        assert_string_equal(refusal.description, "no class");
        if (cases[i][1])
            assert_string_equal(refusal.language, cases[i][1]);
        else
            assert_null(refusal.language);
    }
}

static void krills_error_response_is_read(void **state)
{
    (void)state;
    rpki_refusal_t refusal =
        decoded(
            MESSAGE("error_response", "<status>\n 1104 </status><description>wait</description>"))
            .refusal;
    assert_int_equal(refusal.status, 1104);
    assert_string_equal(refusal.description, "wait");
}

static void the_media_type_names_the_dialect(void **state)
{
    (void)state;
    rpki_dialect_t dialect;
    assert_true(rpki_dialect_from_media_type("Application/X-RPKI ; a=b", &dialect));
    assert_int_equal(dialect, RPKI_DIALECT_2007);
    assert_true(rpki_dialect_from_media_type("application/rpki-updown", &dialect));
    assert_int_equal(dialect, RPKI_DIALECT_RFC6492);
    assert_false(rpki_dialect_from_media_type("application/x-rpki2", &dialect));
    assert_false(rpki_dialect_from_media_type(NULL, &dialect));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_xml_fails_the_first_stage),
        cmocka_unit_test(no_xml_is_slow_to_read),
        cmocka_unit_test(faults_of_the_second_stage_have_a_status),
        cmocka_unit_test(any_spelling_of_the_same_xml_passes),
        cmocka_unit_test(requested_sets_are_absent_empty_or_as_sent),
        cmocka_unit_test(a_ski_is_read_with_or_without_padding),
        cmocka_unit_test(a_class_is_read_as_krill_writes_it_and_written_by_dialect),
        cmocka_unit_test(a_value_beyond_the_schema_is_not_sent),
        cmocka_unit_test(errors_are_told_by_dialect),
        cmocka_unit_test(any_text_fits_in_a_description),
        cmocka_unit_test(the_best_known_language_is_added),
        cmocka_unit_test(krills_error_response_is_read),
        cmocka_unit_test(the_media_type_names_the_dialect),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
