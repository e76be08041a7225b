#include "validator/command/configure.h"

#include <sched.h>
#include <string.h>

#include <apr_strings.h>

#include "lib/base/size.h"
#include "lib/base/spelling.h"
#include "lib/base/text.h"
#include "lib/objects/object.h"

enum {
    DEFAULT_MAX_DEPTH = 32,
    HIGHEST_MAX_DEPTH = 1000,
    MAX_JOBS = 256
};

static const char *const profile_names[RPKI_PROFILE_COUNT] = {"rfc", "draft"};

const char *rpki_profile_name(rpki_profile_t profile)
{
    return profile_names[profile];
}

bool rpki_refuse_value(const rpki_invocation_t *invocation, rpki_flag_t flag, const char *wanted)
{
    return rpki_fail_code(invocation->error, RPKI_BAD_USAGE, "--%s needs %s, not '%s'",
                          rpki_flags[flag].name, wanted, invocation->flags[flag]);
}

bool rpki_read_number(const rpki_invocation_t *invocation, rpki_flag_t flag, unsigned minimum,
                      unsigned maximum, unsigned *value)
{
    uint64_t number = *value;

    if (invocation->flags[flag] &&
        (!rpki_parse_unsigned(invocation->flags[flag], maximum, &number) || number < minimum))
        return rpki_refuse_value(
            invocation, flag,
            rpki_format(invocation->pool, "a number from %u to %u", minimum, maximum));
    *value = (unsigned)number;
    return true;
}

static bool read_size(const rpki_invocation_t *invocation, rpki_flag_t flag, uint64_t *size)
{
    const char *text = invocation->flags[flag];

    return !text || (rpki_size_parse(text, UINT64_MAX, size, invocation->pool) && *size > 0) ||
           rpki_refuse_value(invocation, flag, "a size such as 500M or 4G");
}

bool rpki_read_duration(const rpki_invocation_t *invocation, rpki_flag_t flag, rpki_time_t *seconds)
{
    const char *text = invocation->flags[flag];

    return !text || (rpki_duration_parse(text, seconds) && *seconds > 0) ||
           rpki_refuse_value(invocation, flag, "a duration such as 90s or 15m");
}

static unsigned count_cores(void)
{
    cpu_set_t cores;
    int count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;

    return count < MAX_JOBS ? (unsigned)count : MAX_JOBS;
}

static bool refuse_rule(const char *id, rpki_error_t *error)
{
    for (rpki_rule_t rule = 0; rule < RPKI_RULE_COUNT; rule++) {
        if (rpki_is_misspelling(id, rpki_rules[rule].id, RPKI_MAX_TYPING_MISTAKES))
            return rpki_fail_code(error, RPKI_BAD_USAGE, "there is no rule '%s'; did you mean %s?",
                                  id, rpki_rules[rule].id);
    }
    return rpki_fail_code(error, RPKI_BAD_USAGE,
                          "there is no rule '%s'; 'rpki-validator rules' lists them", id);
}

static bool allow(const char *id, rpki_policy_t *policy, rpki_error_t *error)
{
    rpki_rule_t rule;

    if (!rpki_rule_find(id, &rule))
        return refuse_rule(id, error);
    if (rpki_rules[rule].levels[policy->profile] == RPKI_LEVEL_FIXED)
        return rpki_fail_code(
            error, RPKI_BAD_USAGE,
            "--allow cannot make %s a warning: an object that breaks it is unsafe "
            "to use",
            id);
    policy->allowed[rule] = true;
    return true;
}

static bool read_policy(const rpki_invocation_t *invocation, rpki_policy_t *policy)
{
    const char *profile = invocation->flags[RPKI_FLAG_PROFILE];

    while (profile && strcmp(profile, profile_names[policy->profile]) != 0) {
        if (++policy->profile == RPKI_PROFILE_COUNT)
            return rpki_refuse_value(invocation, RPKI_FLAG_PROFILE, "rfc or draft");
    }
    policy->strict = invocation->flags[RPKI_FLAG_STRICT] != NULL;
    for (int i = 0; i < invocation->given->nelts; i++) {
        const rpki_given_flag_t *given = &APR_ARRAY_IDX(invocation->given, i, rpki_given_flag_t);

        if (given->flag == RPKI_FLAG_ALLOW && !allow(given->value, policy, invocation->error))
            return false;
    }
    return true;
}

static bool read_anchors(const rpki_invocation_t *invocation, rpki_anchors_t *anchors)
{
    bool ok = true;

    for (int i = 0; ok && i < invocation->given->nelts; i++) {
        const rpki_given_flag_t *given = &APR_ARRAY_IDX(invocation->given, i, rpki_given_flag_t);

        if (given->flag == RPKI_FLAG_TAL)
            ok = rpki_anchors_add_locators(anchors, given->value, invocation->pool,
                                           invocation->error);
        else if (given->flag == RPKI_FLAG_TA)
            ok = rpki_anchors_add_file(anchors, given->value, invocation->pool, invocation->error);
    }
    return ok;
}

static bool read_sync_options(const rpki_invocation_t *invocation, rpki_sync_options_t *options)
{
    const char *const *flags = invocation->flags;

    options->mirror = flags[RPKI_FLAG_REPOSITORY];
    options->rsync = flags[RPKI_FLAG_SYNC] != NULL;
    options->rrdp = flags[RPKI_FLAG_RRDP] != NULL;
    options->tls_ca = flags[RPKI_FLAG_TLS_CA];
    options->max_object_size = RPKI_MAX_OBJECT_SIZE;
    options->allow_private_hosts = flags[RPKI_FLAG_ALLOW_PRIVATE_HOSTS] != NULL;
    if (flags[RPKI_FLAG_RSYNC_PROGRAM])
        options->program = flags[RPKI_FLAG_RSYNC_PROGRAM];
    return rpki_read_number(invocation, RPKI_FLAG_SYNC_JOBS, 1, RPKI_MAX_TRANSFERS,
                            &options->jobs) &&
           rpki_read_duration(invocation, RPKI_FLAG_SYNC_TIMEOUT, &options->timeout) &&
           rpki_read_duration(invocation, RPKI_FLAG_SYNC_DEADLINE, &options->deadline) &&
           read_size(invocation, RPKI_FLAG_SYNC_MAX_SIZE, &options->max_module_size);
}

/* Fetching comes first, since it creates the mirror. */
static bool open_storage(const rpki_invocation_t *invocation, const rpki_sync_options_t *sync,
                         bool only_reads, rpki_settings_t *settings)
{
    const char *const *flags = invocation->flags;

    if (sync->rsync || sync->rrdp) {
        settings->sync = rpki_sync_create(sync, invocation->pool, invocation->error);
        if (!settings->sync)
            return false;
    }
    if (flags[RPKI_FLAG_CACHE]) {
        settings->cache = rpki_cache_open(flags[RPKI_FLAG_CACHE], only_reads, invocation->pool,
                                          invocation->error);
        if (!settings->cache)
            return false;
    }
    settings->mirror =
        rpki_mirror_open(flags[RPKI_FLAG_REPOSITORY], invocation->pool, invocation->error);
    return settings->mirror != NULL;
}

static bool check_combination(const rpki_invocation_t *invocation, const rpki_policy_t *policy)
{
    const char *const *flags = invocation->flags;
    const char *fault = NULL;

    if (!flags[RPKI_FLAG_TAL] && !flags[RPKI_FLAG_TA])
        fault = "a trust anchor is needed: give --tal FILE|DIR or --ta FILE";
    else if (!flags[RPKI_FLAG_REPOSITORY])
        fault = "the mirror is needed: give --repository DIR";
    else if (flags[RPKI_FLAG_CACHE] && policy->profile == RPKI_PROFILE_DRAFT)
        fault = "--cache works by manifests, which --profile draft does not use; leave one out";
    return !fault || rpki_fail_code(invocation->error, RPKI_BAD_USAGE, "%s", fault);
}

static bool configure(const rpki_invocation_t *invocation, bool only_reads,
                      rpki_settings_t *settings)
{
    const char *time = invocation->flags[RPKI_FLAG_TIME];
    rpki_sync_options_t sync = RPKI_SYNC_DEFAULTS;

    *settings = (rpki_settings_t){.anchors.tolerant = invocation->tolerates_bad_anchors,
                                  .now = rpki_now(),
                                  .time_is_given = time != NULL,
                                  .max_depth = DEFAULT_MAX_DEPTH,
                                  .jobs = count_cores()};
    if (time && !rpki_time_parse(time, &settings->now))
        return rpki_refuse_value(invocation, RPKI_FLAG_TIME, "a time such as 2026-01-31T12:00:00Z");
    return read_policy(invocation, &settings->policy) &&
           rpki_read_number(invocation, RPKI_FLAG_MAX_DEPTH, 0, HIGHEST_MAX_DEPTH,
                            &settings->max_depth) &&
           rpki_read_number(invocation, RPKI_FLAG_JOBS, 1, MAX_JOBS, &settings->jobs) &&
           read_sync_options(invocation, &sync) &&
           check_combination(invocation, &settings->policy) &&
           read_anchors(invocation, &settings->anchors) &&
           open_storage(invocation, &sync, only_reads, settings);
}

bool rpki_configure(const rpki_invocation_t *invocation, rpki_settings_t *settings)
{
    return configure(invocation, false, settings);
}

bool rpki_configure_to_read(const rpki_invocation_t *invocation, rpki_settings_t *settings)
{
    return configure(invocation, true, settings);
}
