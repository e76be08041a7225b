/* RFC 8183 files, as we write them and as people save them. */
#include <string.h>

#include "lib/base/text.h"
#include "protocol/setup.h"
#include "t/unit/identities.h"
#include "t/unit/support.h"

#define NAMESPACE "xmlns='http://www.hactrn.net/uris/rpki/rpki-setup/'"
#define PASTED_DECLARATION "\xEF\xBB\xBF\r\n <?xml version='1.0' encoding='UTF-16'?>"
#define ANCHOR "<child_bpki_ta>@</child_bpki_ta>"
#define CHILD(attributes, content) "<child_request " attributes ">" content "</child_request>"

static rpki_error_t error;
static rpki_bytes_t anchor;

static int set_up(void **state)
{
    (void)state;
    anchor = test_identity(test_key(0), test_key(0)).anchor;
    return 0;
}

/* Puts the anchor's base64 in place of each '@'. */
static rpki_bytes_t file_from(const char *pattern)
{
    rpki_buffer_t file = {.pool = test_pool()};
    for (; *pattern; pattern++) {
        if (*pattern == '@')
            rpki_buffer_add_text(&file, rpki_base64(anchor, 76, test_pool()));
        else
            rpki_buffer_add(&file, pattern, 1);
    }
    keep_seed("xml", rpki_buffer_bytes(&file));
    return rpki_buffer_bytes(&file);
}

static void both_files_survive_a_round_trip(void **state)
{
    (void)state;
    rpki_child_request_t request = {"isp/one", "a \"tag\" <&>", anchor};
    rpki_bytes_t file = rpki_bytes_from_text(rpki_child_request_encode(&request, test_pool()));
    request = (rpki_child_request_t){0};
    assert_true(rpki_child_request_decode(file, &request, test_pool(), &error));
    assert_string_equal(request.child_handle, "isp/one");
    assert_string_equal(request.tag, "a \"tag\" <&>");
    assert_true(rpki_bytes_equal(request.anchor, anchor));

    rpki_parent_response_t response = {"https://h/up?a&b", "isp", "registry", NULL, anchor};
    assert_false(rpki_parent_response_decode(file, &response, test_pool(), &error));
    assert_contains(error.message, "this is a child_request, but a parent_response is needed");

    file = rpki_bytes_from_text(rpki_parent_response_encode(&response, test_pool()));
    keep_seed("xml", file);
    response = (rpki_parent_response_t){0};
    assert_true(rpki_parent_response_decode(file, &response, test_pool(), &error));
    assert_string_equal(response.service_uri, "https://h/up?a&b");
    assert_string_equal(response.child_handle, "isp");
    assert_string_equal(response.parent_handle, "registry");
    assert_null(response.tag);
}

static void peers_spellings_are_read(void **state)
{
    (void)state;
    const char *const files[] = {
        CHILD("child_handle='isp'", ANCHOR),
        CHILD("xmlns='http://www.hactrn.net/uris/rpki/rpki-setup' child_handle='isp'", ANCHOR),
        CHILD("child_handle=' isp '",
              "<child_bpki_ta>\xC2\xA0@\xE2\x80\x8B</child_bpki_ta><offer/>"),
        CHILD("child_handle='isp'", "<child_bpki_ta>-----BEGIN CERTIFICATE-----\n@\n"
                                    "-----END CERTIFICATE-----</child_bpki_ta>"),
        PASTED_DECLARATION CHILD("child_handle='isp'", ANCHOR),
        ("<identity xmlns='http://www.hactrn.net/uris/rpki/myrpki/' version='2' handle='isp'>"
         "<bpki_ta>@</bpki_ta></identity>"),
    };
    for (size_t i = 0; i < RPKI_COUNT(files); i++) {
        rpki_child_request_t request;
        if (!rpki_child_request_decode(file_from(files[i]), &request, test_pool(), &error))
            fail_msg("%s: %s", files[i], error.message);
        assert_string_equal(request.child_handle, "isp");
        assert_true(rpki_bytes_equal(request.anchor, anchor));
    }
}

static void faults_are_named(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"<authorization/>", "this is a <authorization>"},
        {CHILD("xmlns='urn:other' child_handle='a'", ANCHOR), "namespace"},
        {CHILD(NAMESPACE " version='2' child_handle='a'", ANCHOR), "version must be 1"},
        {CHILD(NAMESPACE, ANCHOR), "child_handle is missing"},
        {CHILD("child_handle='a'", ""), "<child_bpki_ta> is missing"},
        {CHILD("child_handle='a'", ANCHOR ANCHOR), "more than one"},
        {CHILD("child_handle='a'", "<child_bpki_ta>@!</child_bpki_ta>"), "not base64"},
        {CHILD("child_handle='a'", "<child_bpki_ta>MIIB</child_bpki_ta>"), "not a whole X.509"},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_child_request_t request;
        assert_false(
            rpki_child_request_decode(file_from(cases[i][0]), &request, test_pool(), &error));
        assert_contains(error.message, cases[i][1]);
    }

    rpki_parent_response_t response = {"file:///etc/passwd", "isp", "registry", NULL, anchor};
    rpki_bytes_t file = rpki_bytes_from_text(rpki_parent_response_encode(&response, test_pool()));
    assert_false(rpki_parent_response_decode(file, &response, test_pool(), &error));
    assert_contains(error.message, "not an http or https URL");
}

static void an_anchor_comes_from_any_kind_of_file(void **state)
{
    (void)state;
    const rpki_bytes_t files[] = {
        anchor,
        file_from("-----BEGIN CERTIFICATE-----\n@\n-----END CERTIFICATE-----\n"),
        file_from(CHILD("child_handle='isp'", ANCHOR)),
    };
    for (size_t i = 0; i < RPKI_COUNT(files); i++) {
        rpki_bytes_t found;
        assert_true(rpki_setup_anchor(files[i], &found, test_pool(), &error));
        assert_true(rpki_bytes_equal(found, anchor));
    }
}

static void handles_follow_rfc_8183(void **state)
{
    (void)state;
    assert_null(rpki_handle_fault("A-z_0/9"));
    assert_null(rpki_handle_fault(rpki_format(test_pool(), "%0255d", 0)));
    assert_contains(rpki_handle_fault(rpki_format(test_pool(), "%0256d", 0)), "longer");
    assert_contains(rpki_handle_fault(""), "empty");
    assert_contains(rpki_handle_fault("../x"), "only");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_files_survive_a_round_trip),
        cmocka_unit_test(peers_spellings_are_read),
        cmocka_unit_test(faults_are_named),
        cmocka_unit_test(an_anchor_comes_from_any_kind_of_file),
        cmocka_unit_test(handles_follow_rfc_8183),
    };
    return cmocka_run_group_tests(tests, set_up, NULL);
}
