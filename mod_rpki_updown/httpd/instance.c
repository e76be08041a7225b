#include "httpd/instance.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include <apr_strings.h>
#include <unixd.h>

#include "ca/maintenance/preflight.h"
#include "lib/base/pool.h"

static rpki_instance_t *instances;

static rpki_instance_t *find_or_add(const char *directory, server_rec *server, apr_pool_t *pool)
{
    rpki_instance_t **link = &instances;
    while (*link && strcmp((*link)->config.directory, directory) != 0)
        link = &(*link)->next;
    if (!*link) {
        *link = apr_pcalloc(pool, sizeof(**link));
        (*link)->config.directory = apr_pstrdup(pool, directory);
        (*link)->server = server;
    }
    return *link;
}

static bool join_host(server_rec *server, rpki_config_t *config, apr_pool_t *pool,
                      rpki_error_t *error)
{
    char directory[PATH_MAX];
    if (!realpath(config->directory, directory))
        return rpki_fail(error, "%s; correct the path, or make a CA there with `rpki-ca init`",
                         strerror(errno));
    config->instance = find_or_add(directory, server, pool);
    return rpki_config_share(&config->instance->config, config, error);
}

static bool load(rpki_instance_t *instance, apr_pool_t *pool, apr_pool_t *scratch,
                 rpki_error_t *error)
{
    rpki_issuance_policy_t policy = rpki_config_policy(&instance->config);
    return rpki_policy_check(&policy, error) &&
           rpki_ca_load(instance->config.directory, &policy, &instance->ca, pool, error) &&
           rpki_ca_preflight(instance->ca, ap_unixd_config.user_id, ap_unixd_config.group_id,
                             scratch, error);
}

bool rpki_instances_load(server_rec *main_server, apr_pool_t *pool, apr_pool_t *scratch,
                         rpki_error_t *error)
{
    instances = NULL;
    for (server_rec *server = main_server; server; server = server->next) {
        rpki_config_t *config = rpki_server_config(server);
        if (config->directory && !join_host(server, config, pool, error))
            return rpki_fail_within(error, "RPKIDirectory %s", config->directory);
    }
    for (rpki_instance_t *instance = instances; instance; instance = instance->next) {
        if (!load(instance, pool, scratch, error))
            return rpki_fail_within(error, "RPKIDirectory %s", instance->config.directory);
    }
    return true;
}

static apr_status_t close_door(void *data)
{
    const rpki_door_t *door = data;
    close(door->callers);
    close(door->signer);
    return APR_SUCCESS;
}

bool rpki_instances_make_doors(apr_pool_t *pool, rpki_error_t *error)
{
    for (rpki_instance_t *instance = instances; instance; instance = instance->next) {
        if (!rpki_door_create(&instance->door, error))
            return false;
        rpki_pool_own(pool, &instance->door, close_door);
    }
    return true;
}

void rpki_instances_keep_only_door(const rpki_instance_t *own)
{
    for (rpki_instance_t *instance = instances; instance; instance = instance->next) {
        close(instance->door.callers);
        if (instance != own)
            close(instance->door.signer);
    }
}

void rpki_instances_attach(apr_pool_t *pool)
{
    for (rpki_instance_t *instance = instances; instance; instance = instance->next) {
        close(instance->door.signer);
        instance->door.signer = -1;
        rpki_ca_attach(instance->ca, instance->door.callers,
                       rpki_config_value(&instance->config, RPKI_SETTING_STORE_TIMEOUT), pool);
    }
}

rpki_instance_t *rpki_instances(void)
{
    return instances;
}

const rpki_instance_t *rpki_request_instance(const request_rec *request)
{
    const rpki_instance_t *instance = rpki_server_config(request->server)->instance;
    if (!instance)
        ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, request,
                      "SetHandler %s needs an RPKIDirectory in its virtual host", request->handler);
    return instance;
}
