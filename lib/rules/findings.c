#include "lib/rules/findings.h"

#include <stdarg.h>
#include <stdio.h>

#include <apr_strings.h>

#include "lib/base/text.h"

enum {
    MESSAGE_SIZE = 8192
};

rpki_findings_t rpki_findings_ignored(apr_pool_t *pool)
{
    static const rpki_policy_t default_policy;

    return (rpki_findings_t){.policy = &default_policy, .pool = pool};
}

static bool counts_as_error(const rpki_policy_t *policy, rpki_rule_t rule)
{
    switch (rpki_rules[rule].levels[policy->profile]) {
    case RPKI_LEVEL_FIXED:
        return true;
    case RPKI_LEVEL_ERROR:
        return !policy->allowed[rule];
    case RPKI_LEVEL_STRICT:
        return policy->strict && !policy->allowed[rule];
    default:
        return false;
    }
}

/* Returns the new problem if it still needs its message, and NULL if the rule has had its share. */
static rpki_problem_t *append(rpki_findings_t *findings, rpki_rule_t rule, bool is_error)
{
    rpki_problem_t **end = &findings->problems;
    unsigned earlier = 0;

    for (; *end; end = &(*end)->next)
        earlier += (*end)->rule == rule && (*end)->is_error == is_error;
    findings->errors += is_error;
    if (earlier > RPKI_MAX_PROBLEMS_PER_RULE)
        return NULL;

    rpki_problem_t *problem = apr_palloc(findings->pool, sizeof *problem);
    *problem = (rpki_problem_t){rule, is_error, "more problems of this kind are not shown", NULL};
    *end = problem;

    return earlier < RPKI_MAX_PROBLEMS_PER_RULE ? problem : NULL;
}

RPKI_PRINTF(4, 0)
static void record(rpki_findings_t *findings, rpki_rule_t rule, bool is_error, const char *format,
                   va_list values)
{
    char message[MESSAGE_SIZE];

    if (findings->undecodable ||
        rpki_rules[rule].levels[findings->policy->profile] == RPKI_LEVEL_OFF)
        return;

    rpki_problem_t *problem = append(findings, rule, is_error);
    if (problem) {
        vsnprintf(message, sizeof message, format, values);
        problem->message = rpki_printable(message, findings->pool);
    }
}

void rpki_breach(rpki_findings_t *findings, rpki_rule_t rule, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    record(findings, rule, counts_as_error(findings->policy, rule), format, values);
    va_end(values);
}

void rpki_undecodable(rpki_findings_t *findings, rpki_rule_t rule, const char *format, ...)
{
    va_list values;

    va_start(values, format);
    record(findings, rule, true, format, values);
    va_end(values);
    findings->undecodable = true;
}

void rpki_findings_add(rpki_findings_t *findings, const rpki_problem_t *problems)
{
    for (; problems; problems = problems->next) {
        rpki_problem_t *copy = append(findings, problems->rule, problems->is_error);

        if (copy)
            copy->message = apr_pstrdup(findings->pool, problems->message);
    }
}

static bool fail_with(const rpki_problem_t *problem, rpki_profile_t profile, rpki_error_t *error)
{
    return rpki_fail(error, "%s (%s, %s)", problem->message, rpki_rules[problem->rule].id,
                     rpki_rule_reference(problem->rule, profile));
}

bool rpki_findings_accept(const rpki_findings_t *findings, rpki_error_t *error)
{
    const rpki_problem_t *problem = rpki_first_error(findings->problems);

    return !problem || fail_with(problem, findings->policy->profile, error);
}

bool rpki_findings_decodable(const rpki_findings_t *findings, rpki_error_t *error)
{
    const rpki_problem_t *last = findings->problems;

    if (!findings->undecodable)
        return true;
    while (last->next)
        last = last->next;
    return fail_with(last, findings->policy->profile, error);
}

const rpki_problem_t *rpki_first_error(const rpki_problem_t *problems)
{
    while (problems && !problems->is_error)
        problems = problems->next;
    return problems;
}

const rpki_problem_t *rpki_problem_find(const rpki_problem_t *problems, rpki_rule_t rule)
{
    while (problems && problems->rule != rule)
        problems = problems->next;
    return problems;
}

const char *rpki_severity_name(bool is_error)
{
    return is_error ? "error" : "warning";
}
