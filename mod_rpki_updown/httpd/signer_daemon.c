#include "httpd/signer_daemon.h"

#include <signal.h>
#include <unistd.h>

#include "ca/state/signer_process.h"
#include "httpd/daemon.h"

/* When the parent dismisses us, old workers and upkeep may still have something to sign. */
static void end_unless_dismissed(int number, siginfo_t *info, void *context)
{
    (void)number, (void)context;
    if (info->si_pid != getppid())
        _exit(0);
}

static void run(void *context, apr_pool_t *pool)
{
    const rpki_instance_t *instance = context;
    rpki_instances_keep_only_door(instance);
    rpki_daemon_handle_ending(end_unless_dismissed);

    rpki_error_t error;
    rpki_ca_run_signer(instance->ca, &(rpki_signer_powers_t){0}, instance->door.signer, pool,
                       &error);
    ap_log_error(APLOG_MARK, APLOG_CRIT, 0, instance->server, "the signer cannot start: %s",
                 error.message);
}

bool rpki_signer_daemon_start(rpki_instance_t *instance, apr_pool_t *pool, rpki_error_t *error)
{
    return rpki_daemon_start(&(rpki_daemon_t){RPKI_SIGNER_NAME, instance->server, run, instance},
                             pool, error);
}
