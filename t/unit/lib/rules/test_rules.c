/* The rule table, and how a policy weighs what is found. */
#include <regex.h>

#include "lib/rules/findings.h"
#include "t/unit/support.h"

static void assert_matches(const char *text, const char *pattern)
{
    regex_t compiled;

    assert_int_equal(regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB), 0);
    if (regexec(&compiled, text, 0, NULL, 0) != 0)
        fail_msg("\"%s\" is not of the form %s", text, pattern);
    regfree(&compiled);
}

static void each_rule_has_its_own_id_and_a_citation(void **state)
{
    rpki_rule_t found;

    (void)state;
    for (rpki_rule_t rule = 0; rule < RPKI_RULE_COUNT; rule++) {
        assert_matches(rpki_rules[rule].id, "^[a-z0-9]+\\.[a-z-]+$");
        assert_true(rpki_rule_find(rpki_rules[rule].id, &found));
        assert_int_equal(found, rule);
        for (rpki_profile_t profile = 0; profile < RPKI_PROFILE_COUNT; profile++)
            assert_matches(rpki_rule_reference(rule, profile),
                           "^((RFC [0-9]+|X\\.690|draft-[a-z0-9-]+) section [0-9]+(\\.[0-9]+)*|our "
                           "own rule)$");
    }
    assert_false(rpki_rule_find("cert", &found));
}

static const char *weigh(rpki_rule_t rule, rpki_profile_t profile, bool strict, bool allowed)
{
    rpki_policy_t policy = {.profile = profile, .strict = strict};
    rpki_findings_t findings = {.policy = &policy, .pool = test_pool()};

    policy.allowed[rule] = allowed;
    rpki_breach(&findings, rule, "broken");
    return findings.problems ? rpki_severity_name(findings.errors > 0) : "nothing";
}

static void levels_follow_strict_and_allow(void **state)
{
    static const struct {
        rpki_rule_t rule;
        const char *plain, *strict, *allowed;
    } cases[] = {
        {RPKI_RULE_CERT_SIA_SLASH, "nothing", "nothing", "nothing"},
        {RPKI_RULE_MANIFEST_UNLISTED, "warning", "warning", "warning"},
        {RPKI_RULE_X509_NAME_ENCODING, "warning", "error", "warning"},
        {RPKI_RULE_CMS_SIGNING_TIME, "error", "error", "warning"},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        assert_string_equal(weigh(cases[i].rule, RPKI_PROFILE_RFC, false, false), cases[i].plain);
        assert_string_equal(weigh(cases[i].rule, RPKI_PROFILE_RFC, true, false), cases[i].strict);
        assert_string_equal(weigh(cases[i].rule, RPKI_PROFILE_RFC, true, true), cases[i].allowed);
    }
    assert_string_equal(weigh(RPKI_RULE_CERT_SIA_SLASH, RPKI_PROFILE_DRAFT, false, false), "error");
}

static void signatures_revocation_and_encompassment_cannot_be_allowed(void **state)
{
    static const rpki_rule_t rules[] = {
        RPKI_RULE_PATH_SIGNATURE, RPKI_RULE_CMS_SIGNATURE,   RPKI_RULE_CMS_MESSAGE_DIGEST,
        RPKI_RULE_TA_KEY,         RPKI_RULE_PATH_REVOKED,    RPKI_RULE_CRL_UNUSABLE,
        RPKI_RULE_PATH_OVERCLAIM, RPKI_RULE_ROA_OVERCLAIM,   RPKI_RULE_ROA_INHERIT,
        RPKI_RULE_ASPA_RESOURCES, RPKI_RULE_ROUTER_RESOURCES};

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(rules); i++) {
        for (rpki_profile_t profile = 0; profile < RPKI_PROFILE_COUNT; profile++)
            assert_string_equal(weigh(rules[i], profile, false, true), "error");
    }
}

static void what_cannot_be_decoded_is_an_error_whatever_is_allowed(void **state)
{
    rpki_policy_t policy = {.allowed[RPKI_RULE_CMS_ATTRIBUTES] = true};
    rpki_findings_t findings = {.policy = &policy, .pool = test_pool()};
    rpki_error_t error;

    (void)state;
    for (int i = 0; i < 2 * RPKI_MAX_PROBLEMS_PER_RULE; i++)
        rpki_breach(&findings, RPKI_RULE_CMS_ATTRIBUTES, "allowed");
    assert_true(rpki_findings_accept(&findings, &error));
    rpki_undecodable(&findings, RPKI_RULE_CMS_ATTRIBUTES, "gone\033[2J");
    assert_false(rpki_findings_accept(&findings, &error));
    assert_string_equal(error.message, "gone\\x1b[2J (cms.attributes, RFC 6488 section 2.1.6.4)");
}

static void one_rule_cannot_flood_an_object(void **state)
{
    rpki_findings_t findings = rpki_findings_ignored(test_pool());
    const rpki_problem_t *problem;
    int count = 0;

    (void)state;
    for (int i = 0; i < 1000; i++)
        rpki_breach(&findings, RPKI_RULE_MANIFEST_FILE_MISSING, "file %d", i);
    rpki_breach(&findings, RPKI_RULE_MANIFEST_STALE, "stale");
    for (problem = findings.problems; problem->next->next; problem = problem->next)
        count++;
    assert_int_equal(count, RPKI_MAX_PROBLEMS_PER_RULE);
    assert_contains(problem->message, "more problems");
    assert_string_equal(problem->next->message, "stale");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_rule_has_its_own_id_and_a_citation),
        cmocka_unit_test(levels_follow_strict_and_allow),
        cmocka_unit_test(signatures_revocation_and_encompassment_cannot_be_allowed),
        cmocka_unit_test(what_cannot_be_decoded_is_an_error_whatever_is_allowed),
        cmocka_unit_test(one_rule_cannot_flood_an_object),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
