/* The problems found in one object, weighed by the operator's policy. They live in the pool. */
#ifndef RPKI_LIB_FINDINGS_H
#define RPKI_LIB_FINDINGS_H

#include "lib/rules/rules.h"

enum {
    RPKI_MAX_PROBLEMS_PER_RULE = 20 /* for one object; one more problem says that there are more */
};

/* Zeroed, it is the default: the RFC profile, with real CAs' known breaches as warnings. */
typedef struct {
    rpki_profile_t profile;
    bool strict;
    bool allowed[RPKI_RULE_COUNT];
} rpki_policy_t;

typedef struct rpki_problem {
    rpki_rule_t rule;
    bool is_error;
    const char *message; /* safe to print: what came from the object has been escaped */
    struct rpki_problem *next;
} rpki_problem_t;

/* Start one as `rpki_findings_t findings = {.policy = &policy, .pool = pool}`. */
typedef struct {
    const rpki_policy_t *policy;
    apr_pool_t *pool; /* decoders allocate their results here too */
    rpki_problem_t *problems;
    unsigned errors;
    bool undecodable; /* nothing more is recorded then, since it would follow from the same fault */
} rpki_findings_t;

/* For a caller that wants to decode something, and no judgement of it. */
rpki_findings_t rpki_findings_ignored(apr_pool_t *pool);

/* Records that a rule is broken, if the profile has that rule. */
void rpki_breach(rpki_findings_t *findings, rpki_rule_t rule, const char *format, ...)
    RPKI_PRINTF(3, 4);

/* The same for a fault that decoding cannot go on from, which is always an error. */
void rpki_undecodable(rpki_findings_t *findings, rpki_rule_t rule, const char *format, ...)
    RPKI_PRINTF(3, 4);

/* Adds copies of problems that were found elsewhere. */
void rpki_findings_add(rpki_findings_t *findings, const rpki_problem_t *problems);

/* True if there is no error. Otherwise the record gets the first, with its rule and citation. */
bool rpki_findings_accept(const rpki_findings_t *findings, rpki_error_t *error);
/* The same, but only the fault that stopped decoding counts. */
bool rpki_findings_decodable(const rpki_findings_t *findings, rpki_error_t *error);

/* Each gives NULL if there is none. */
const rpki_problem_t *rpki_first_error(const rpki_problem_t *problems);
const rpki_problem_t *rpki_problem_find(const rpki_problem_t *problems, rpki_rule_t rule);

const char *rpki_severity_name(bool is_error); /* "error" or "warning" */

#endif
