/* mod_rpki_updown: the hooks, in the order in which httpd runs them. */
#include "httpd/module.h"

#include <mpm_common.h>

#include "httpd/client_lock.h"
#include "httpd/config.h"
#include "httpd/daemon.h"
#include "httpd/instance.h"
#include "httpd/publication_handler.h"
#include "httpd/signer_daemon.h"
#include "httpd/status_handler.h"
#include "httpd/updown_handler.h"
#include "httpd/upkeep_daemon.h"
#include "lib/net/xml.h"

static int refuse_to_start(server_rec *server, int flags, const rpki_error_t *error)
{
    ap_log_error(APLOG_MARK, APLOG_EMERG | flags, 0, server, "mod_rpki_updown: %s", error->message);
    return HTTP_INTERNAL_SERVER_ERROR;
}

/* Unlike post_config, this runs for `apachectl configtest` too. httpd is still root. */
static int check_config(apr_pool_t *pool, apr_pool_t *log_pool, apr_pool_t *scratch,
                        server_rec *server)
{
    (void)log_pool;
    rpki_error_t error;
    rpki_xml_initialise();
    if (!rpki_instances_load(server, pool, scratch, &error))
        return refuse_to_start(NULL, APLOG_STARTUP, &error);
    return OK;
}

static int post_config(apr_pool_t *pool, apr_pool_t *log_pool, apr_pool_t *scratch,
                       server_rec *server)
{
    (void)log_pool, (void)scratch;
    rpki_error_t error;
    /* httpd reads its configuration twice at start, and throws the first reading away. */
    if (ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_CREATE_PRE_CONFIG)
        return OK;
    rpki_daemons_begin(pool);
    if (rpki_instances() &&
        (!rpki_client_locks_create(server, &error) || !rpki_instances_make_doors(pool, &error)))
        return refuse_to_start(server, 0, &error);
    for (rpki_instance_t *instance = rpki_instances(); instance; instance = instance->next) {
        if (!rpki_signer_daemon_start(instance, pool, &error) ||
            !rpki_upkeep_daemon_start(instance, pool, &error))
            return refuse_to_start(server, 0, &error);
    }
    return OK;
}

static void child_init(apr_pool_t *pool, server_rec *server)
{
    rpki_error_t error;
    if (!rpki_instances())
        return;
    rpki_instances_attach(pool);
    if (!rpki_client_locks_attach(pool, &error))
        ap_log_error(APLOG_MARK, APLOG_CRIT, 0, server, "%s", error.message);
}

static void register_hooks(apr_pool_t *pool)
{
    (void)pool;
    ap_hook_check_config(check_config, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_post_config(post_config, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_monitor(rpki_daemons_monitor, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_child_init(child_init, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_handler(rpki_updown_handler, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_handler(rpki_publication_handler, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_handler(rpki_status_handler, NULL, NULL, APR_HOOK_MIDDLE);
}

module rpki_updown_module = {
    STANDARD20_MODULE_STUFF,
    .create_dir_config = rpki_config_create,
    .merge_dir_config = rpki_config_merge,
    .cmds = rpki_directives,
    .register_hooks = register_hooks,
};
