/* The directives, and the settings that they leave for a virtual host or a location. */
#ifndef RPKI_HTTPD_CONFIG_H
#define RPKI_HTTPD_CONFIG_H

#include "ca/state/ca.h"
#include "httpd/module.h"

typedef enum {
    /* These belong to a CA directory, so all virtual hosts that share one must agree. */
    RPKI_SETTING_CERTIFICATE_LIFETIME,
    RPKI_SETTING_RENEW_BEFORE,
    RPKI_SETTING_MANIFEST_LIFETIME,
    RPKI_SETTING_TREE_RETENTION,
    RPKI_SETTING_RRDP_RETENTION,
    RPKI_SETTING_MAX_KEYS_PER_CHILD,
    RPKI_SETTING_MAX_CERTIFICATES_PER_CHILD,
    RPKI_SETTING_STORE_TIMEOUT,
    RPKI_SETTING_PUBLISH_INTERVAL,
    RPKI_SETTING_RRDP_INTERVAL,
    RPKI_SHARED_SETTING_COUNT,

    /* These may differ from one location to the next. */
    RPKI_SETTING_CERTIFICATE_OPTIONAL = RPKI_SHARED_SETTING_COUNT,
    RPKI_SETTING_DIALECTS, /* a bit for each rpki_dialect_t */
    RPKI_SETTING_STALE_CRL_GRACE,
    RPKI_SETTING_MAX_REQUEST_SIZE,
    RPKI_SETTING_MAX_QUERY_SIZE,
    RPKI_SETTING_COUNT
} rpki_setting_t;

typedef struct {
    const char *directory; /* or NULL */
    bool is_set[RPKI_SETTING_COUNT];
    int64_t values[RPKI_SETTING_COUNT];
    struct rpki_instance *instance; /* in a virtual host's own settings, once it is loaded */
} rpki_config_t;

extern const command_rec rpki_directives[];

void *rpki_config_create(apr_pool_t *pool, char *path);
void *rpki_config_merge(apr_pool_t *pool, void *outer, void *inner);

rpki_config_t *rpki_server_config(const server_rec *server);
const rpki_config_t *rpki_request_config(const request_rec *request);

/* What was set, or else the default. */
int64_t rpki_config_value(const rpki_config_t *config, rpki_setting_t setting);
rpki_issuance_policy_t rpki_config_policy(const rpki_config_t *config);

/* Adds a virtual host's share of a directory's settings. Fails if it contradicts another's. */
bool rpki_config_share(rpki_config_t *shared, const rpki_config_t *host, rpki_error_t *error);

#endif
