/* `check`: prints each object's certification path, and marks the step that fails. */
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"
#include "validator/check/aia_chain.h"
#include "validator/check/traced_path.h"
#include "validator/command/command.h"
#include "validator/command/configure.h"
#include "validator/report/complain.h"
#include "validator/report/report.h"
#include "validator/walk/trust_anchor.h"

#define DETAIL "          "

enum {
    SHOWN_RESOURCES = 8
};

typedef struct {
    const char *name;
    const apr_array_header_t *aia_chain;
    rpki_traced_path_t path;
} target_t;

static void print_resources(const rpki_path_step_t *step, apr_pool_t *pool)
{
    const rpki_resources_t *claimed = &step->verdict->resources;
    bool resolves = step->issuer && rpki_resources_inherit(claimed);
    rpki_resources_t resources =
        resolves ? rpki_resources_resolve(claimed, &step->issuer->resources) : *claimed;

    printf(DETAIL "resources%s: %s\n", resolves ? " (with those inherited)" : "",
           rpki_resources_describe(&resources, SHOWN_RESOURCES, pool));
}

static void print_step(const rpki_path_step_t *step, rpki_profile_t profile, apr_pool_t *pool)
{
    const rpki_verdict_t *verdict = step->verdict;
    const char *mark = verdict->valid ? "ok" : "FAILED";

    printf("  %-7s %s %s%s\n", step->reached ? mark : "-",
           step->is_anchor ? "trust anchor" : rpki_object_type_name(verdict->type),
           rpki_printable(verdict->uri ? verdict->uri : verdict->file, pool),
           step->reached ? "" : " (not reached)");
    if (verdict->decoded && verdict->not_after != RPKI_END_OF_TIME)
        printf(DETAIL "validity: %s to %s\n", rpki_time_format(verdict->not_before, pool),
               rpki_time_format(verdict->not_after, pool));
    if (verdict->decoded && verdict->type != RPKI_OBJECT_CRL &&
        verdict->type != RPKI_OBJECT_MANIFEST)
        print_resources(step, pool);
    for (const rpki_problem_t *problem = verdict->problems; problem; problem = problem->next)
        printf(DETAIL "%s %s: %s (%s)\n", rpki_severity_name(problem->is_error),
               rpki_rules[problem->rule].id, problem->message,
               rpki_rule_reference(problem->rule, profile));
}

static void print_target(const target_t *target, rpki_profile_t profile, apr_pool_t *pool)
{
    const apr_array_header_t *steps = target->path.steps;

    printf("%s: %s\n", rpki_printable(target->name, pool), rpki_status_name(target->path.valid));
    for (int i = 0; i < steps->nelts; i++)
        print_step(&APR_ARRAY_IDX(steps, i, rpki_path_step_t), profile, pool);
}

/* Returns whether all the trails are conclusive. */
static bool trace(apr_array_header_t *targets, rpki_partial_walk_t *walk, bool everywhere,
                  const rpki_settings_t *settings)
{
    bool conclusive = true;

    rpki_partial_walk_walk(walk, everywhere);
    for (int i = 0; i < targets->nelts; i++) {
        target_t *target = &APR_ARRAY_IDX(targets, i, target_t);

        target->path = rpki_path_trace(walk, target->aia_chain, settings, targets->pool);
        conclusive &= target->path.conclusive;
    }
    return conclusive;
}

rpki_exit_t rpki_command_check(const rpki_invocation_t *invocation)
{
    apr_pool_t *pool = invocation->pool;
    apr_array_header_t *targets = apr_array_make(pool, 1, sizeof(target_t));
    rpki_exit_t status = RPKI_EXIT_VALID;
    rpki_settings_t settings;
    rpki_error_t error;

    if (!rpki_configure(invocation, &settings))
        return RPKI_EXIT_TROUBLE;

    rpki_partial_walk_t *walk = rpki_partial_walk_create(&settings, pool);
    for (int i = 0; i < invocation->files->nelts; i++) {
        const char *name = APR_ARRAY_IDX(invocation->files, i, const char *);
        target_t target = {name, rpki_aia_chain_follow(name, &settings, pool, &error), {0}};

        if (target.aia_chain) {
            rpki_partial_walk_include(walk, target.aia_chain);
            APR_ARRAY_PUSH(targets, target_t) = target;
        } else {
            rpki_complain(pool, "%s", error.message);
            status = RPKI_EXIT_TROUBLE;
        }
    }
    if (targets->nelts > 0 && !trace(targets, walk, false, &settings))
        trace(targets, walk, true, &settings);

    for (int i = 0; i < targets->nelts; i++) {
        const target_t *target = &APR_ARRAY_IDX(targets, i, target_t);

        if (i > 0)
            putchar('\n');
        print_target(target, settings.policy.profile, pool);
        if (!target->path.valid && status == RPKI_EXIT_VALID)
            status = RPKI_EXIT_INVALID;
    }
    return status;
}
