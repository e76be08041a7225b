/* `check`: prints each object's certification path, and marks the step that fails. */
#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"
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
    const apr_array_header_t *aia_chain; /* NULL if the mirror lacks the file */
    const char *unread;                  /* why it does */
    const char *uri; /* if it was named by one, and there may be several files for that */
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
    const char *fault = step->is_replaced ? "cached" : "FAILED";
    const char *mark = verdict->valid ? "ok" : fault;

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

/* A URI stands for what `run` takes to be there, even if that is not what the mirror has. */
static rpki_traced_path_t trace_target(const target_t *target, const rpki_partial_walk_t *walk,
                                       const rpki_settings_t *settings, apr_pool_t *pool)
{
    const rpki_walked_object_t *there =
        target->uri ? rpki_partial_walk_uri(walk, target->uri) : NULL;

    if (there &&
        (!target->aia_chain ||
         strcmp(there->verdict->file,
                APR_ARRAY_IDX(target->aia_chain, 0, rpki_examination_t).verdict.file) != 0))
        return rpki_path_trace_walked(walk, there, settings, pool);
    if (!target->aia_chain)
        return (rpki_traced_path_t){0};

    rpki_traced_path_t path = rpki_path_trace(walk, target->aia_chain, settings, pool);
    path.conclusive &= path.valid || there || !target->uri;
    return path;
}

/* Returns whether all the trails are conclusive. */
static bool trace(apr_array_header_t *targets, rpki_partial_walk_t *walk, bool everywhere,
                  const rpki_settings_t *settings)
{
    bool conclusive = true;

    rpki_partial_walk_walk(walk, everywhere);
    for (int i = 0; i < targets->nelts; i++) {
        target_t *target = &APR_ARRAY_IDX(targets, i, target_t);

        target->path = trace_target(target, walk, settings, targets->pool);
        conclusive &= target->path.conclusive;
    }
    return conclusive;
}

static bool add_target(apr_array_header_t *targets, const char *name, rpki_partial_walk_t *walk,
                       const rpki_settings_t *settings)
{
    apr_pool_t *pool = targets->pool;
    rpki_error_t error = {0};
    target_t target = {name, .aia_chain = rpki_aia_chain_follow(name, settings, pool, &error)};

    target.unread = apr_pstrdup(pool, error.message);
    if ((settings->cache || rpki_mirror_has_rrdp(settings->mirror)) &&
        rpki_uri_is_rsync(rpki_bytes_from_text(name)) &&
        !rpki_rsync_uri_fault(rpki_bytes_from_text(name))) {
        target.uri = apr_pstrcat(pool, "rsync", strchr(rpki_uri_normalise(name, pool), ':'), NULL);
        rpki_partial_walk_include_uri(walk, target.uri);
    }
    if (!target.aia_chain && !target.uri) {
        rpki_complain(pool, "%s", target.unread);
        return false;
    }
    if (target.aia_chain)
        rpki_partial_walk_include(walk, target.aia_chain);
    APR_ARRAY_PUSH(targets, target_t) = target;
    return true;
}

rpki_exit_t rpki_command_check(const rpki_invocation_t *invocation)
{
    apr_pool_t *pool = invocation->pool;
    apr_array_header_t *targets = apr_array_make(pool, 1, sizeof(target_t));
    bool all_read = true;
    bool all_valid = true;
    rpki_settings_t settings;

    if (!rpki_configure_to_read(invocation, &settings))
        return RPKI_EXIT_TROUBLE;

    rpki_partial_walk_t *walk = rpki_partial_walk_create(&settings, pool);
    for (int i = 0; i < invocation->files->nelts; i++)
        all_read &=
            add_target(targets, APR_ARRAY_IDX(invocation->files, i, const char *), walk, &settings);
    if (targets->nelts > 0 && !trace(targets, walk, false, &settings))
        trace(targets, walk, true, &settings);

    for (int i = 0, printed = 0; i < targets->nelts; i++) {
        const target_t *target = &APR_ARRAY_IDX(targets, i, target_t);

        if (!target->path.steps) {
            rpki_complain(pool, "%s", target->unread);
            all_read = false;
            continue;
        }
        if (printed++ > 0)
            putchar('\n');
        print_target(target, settings.policy.profile, pool);
        all_valid &= target->path.valid;
    }

    const char *fault = rpki_partial_walk_fault(walk);
    if (fault)
        rpki_complain(pool, "this machine failed to read part of the mirror: %s", fault);
    if (fault || !all_read)
        return RPKI_EXIT_TROUBLE;
    return all_valid ? RPKI_EXIT_VALID : RPKI_EXIT_INVALID;
}
