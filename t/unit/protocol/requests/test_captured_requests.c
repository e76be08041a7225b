/* Requests captured from Krill and rpkid pass the checks of a parent, which tolerates nothing. */

#include "protocol/cms/cms.h"
#include "protocol/message.h"
#include "protocol/requests/certificate_request.h"
#include "protocol/setup.h"
#include "t/unit/support.h"

#define FOLDER "../shared/data/updown"

static rpki_error_t error;

static rpki_bytes_t captured(const char *name)
{
    return shared_file(FOLDER, name);
}

static bool passes(const char *name, const char *anchor_name, rpki_message_t *message)
{
    apr_pool_t *pool = test_pool();
    rpki_cms_policy_t policy = {.dialect = RPKI_DIALECT_RFC6492};
    rpki_certificate_request_t request;
    rpki_cms_t cms;

    if (!rpki_setup_anchor(captured(anchor_name), &policy.anchor, pool, &error) ||
        !rpki_cms_unwrap(captured(name), &cms, pool, &error))
        return false;
    policy.now = cms.signing_time;
    return rpki_message_parse(cms.content, message, pool, &error) &&
           rpki_cms_verify(&cms, &policy, pool, &error) &&
           rpki_message_decode_request(message, policy.dialect, pool, &error) &&
           (message->type != RPKI_MESSAGE_ISSUE ||
            rpki_pkcs10_decode(message->request.pkcs10, RPKI_PROFILE_RFC, policy.dialect, &request,
                               pool, &error));
}

static void real_children_are_accepted_under_their_own_anchors_only(void **state)
{
    (void)state;
    const struct {
        const char *name;
        const char *anchor;
        rpki_message_type_t type;
    } cases[] = {
        {"krill-ca1-list-pdu.der", "krill-ca1-id-cert.der", RPKI_MESSAGE_LIST},
        {"pdu.180.der", "bob-child-id.xml", RPKI_MESSAGE_LIST},
        {"pdu.184.der", "bob-child-id.xml", RPKI_MESSAGE_ISSUE},
        {"pdu.200.der", "carol-child-id.xml", RPKI_MESSAGE_ISSUE},
    };
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        rpki_message_t message = {0};
        if (!passes(cases[i].name, cases[i].anchor, &message))
            fail_msg("%s: %s", cases[i].name, error.message);
        assert_int_equal(message.type, cases[i].type);

        assert_false(passes(cases[i].name, "apnic-parent-response.xml", &message));
        assert_contains(error.message, "not issued under");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_children_are_accepted_under_their_own_anchors_only),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
