#include "httpd/watchdog.h"

#include <ap_mpm.h>
#include <mod_watchdog.h>

#include "ca/maintenance/upkeep.h"
#include "httpd/instance.h"

#define WATCHDOG_NAME "_rpki_updown_"

enum {
    REPEAT_COMPLAINT_AFTER = 10 * RPKI_MINUTE
};

typedef struct {
    const rpki_instance_t *instance;
    bool announced;
    rpki_error_t last_complaint;
    rpki_time_t complained_at;
} job_t;

static rpki_time_t interval_of(const rpki_instance_t *instance)
{
    return rpki_config_value(&instance->config, RPKI_SETTING_PUBLISH_INTERVAL);
}

/* A lasting fault recurs every few seconds, and must not fill the log. */
static void complain(job_t *job, int level, const char *what, const rpki_error_t *error)
{
    rpki_time_t now = rpki_now();
    if (strcmp(error->message, job->last_complaint.message) == 0 && now >= job->complained_at &&
        now - job->complained_at < REPEAT_COMPLAINT_AFTER)
        return;
    job->last_complaint = *error;
    job->complained_at = now;
    ap_log_error(APLOG_MARK, level, 0, job->instance->server, "%s: %s: %s",
                 job->instance->config.directory, what, error->message);
}

static bool is_stopping(void *context)
{
    (void)context;
    int state;
    return ap_mpm_query(AP_MPMQ_MPM_STATE, &state) != APR_SUCCESS || state == AP_MPMQ_STOPPING;
}

static void keep_up(job_t *job, apr_pool_t *pool)
{
    const rpki_instance_t *instance = job->instance;
    const rpki_upkeep_options_t options = {.stopping = is_stopping};
    rpki_upkeep_result_t result;
    rpki_error_t error;

    if (!rpki_upkeep(instance->ca, &options, &result, pool, &error)) {
        complain(job, APLOG_ERR, "upkeep failed, and will be tried again", &error);
        return;
    }
    if (result.deferred.count)
        complain(job, APLOG_WARNING, "some upkeep has to wait", &result.deferred.first_cause);
    else
        job->last_complaint.message[0] = '\0';
    if (result.published.switched)
        ap_log_error(APLOG_MARK, APLOG_INFO, 0, instance->server,
                     "%s: published %ld files; upkeep issued %ld certificates and revoked %ld",
                     instance->config.directory, (long)result.published.files, (long)result.issued,
                     (long)result.revoked);
}

/* Always succeeds, because mod_watchdog never again calls a callback that has failed. */
static apr_status_t on_tick(int state, void *data, apr_pool_t *pool)
{
    job_t *job = data;
    rpki_error_t error;
    if (state == AP_WATCHDOG_STATE_STOPPING)
        return APR_SUCCESS;

    if (!job->announced)
        job->announced = rpki_ca_announce(job->instance->ca, pool, &error);
    if (!job->announced)
        complain(job, APLOG_ERR, "cannot record the policy in the store", &error);
    else if (interval_of(job->instance) > 0)
        keep_up(job, pool);
    return APR_SUCCESS;
}

bool rpki_watchdog_check(rpki_error_t *error)
{
    return !rpki_instances() || APR_RETRIEVE_OPTIONAL_FN(ap_watchdog_get_instance) ||
           rpki_fail(error, "mod_watchdog is needed: add `LoadModule watchdog_module "
                            "modules/mod_watchdog.so`");
}

bool rpki_watchdog_register(apr_pool_t *pool, rpki_error_t *error)
{
    APR_OPTIONAL_FN_TYPE(ap_watchdog_get_instance) *get_instance =
        APR_RETRIEVE_OPTIONAL_FN(ap_watchdog_get_instance);
    APR_OPTIONAL_FN_TYPE(ap_watchdog_register_callback) *register_callback =
        APR_RETRIEVE_OPTIONAL_FN(ap_watchdog_register_callback);
    const bool in_parent = false;
    const bool singleton = true;

    ap_watchdog_t *watchdog;
    apr_status_t status = get_instance(&watchdog, WATCHDOG_NAME, in_parent, singleton, pool);
    for (const rpki_instance_t *instance = rpki_instances(); instance && status == APR_SUCCESS;
         instance = instance->next) {
        job_t *job = apr_pcalloc(pool, sizeof(*job));
        job->instance = instance;
        /* With upkeep off, the ticks serve only to record the policy. */
        rpki_time_t interval = interval_of(instance) > 0 ? interval_of(instance) : 1;
        status = register_callback(watchdog, apr_time_from_sec(interval), job, on_tick);
    }
    return status == APR_SUCCESS ||
           rpki_fail_system(error, status, "cannot register with mod_watchdog");
}
