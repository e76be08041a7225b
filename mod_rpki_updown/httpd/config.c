#include "httpd/config.h"

#include <inttypes.h>
#include <strings.h>

#include "lib/base/text.h"

enum {
    /* A request with all three resource sets and the PKCS#10 at the schema's limit still fits. */
    DEFAULT_MAX_REQUEST_SIZE = 2560 * 1024,
    DEFAULT_MAX_QUERY_SIZE = 32 * 1024 * 1024,
    DEFAULT_STORE_TIMEOUT = 10,
    DEFAULT_PUBLISH_INTERVAL = 5,
    /* With the wait for upkeep and the writing, within the minute of RFC 8182 section 3.3.2. */
    DEFAULT_RRDP_INTERVAL = 45,
    SHORTEST_RRDP_RETENTION = 5 * RPKI_MINUTE, /* RFC 8182 section 3.5.2.2 */
    TEN_YEARS = 3653 * RPKI_DAY
};

/* The bounds of the issuance policy are rpki_policy_check's business. */
typedef struct {
    rpki_setting_t setting;
    int64_t min;
    int64_t max;
} bounds_t;

static const char *store(cmd_parms *command, rpki_config_t *config, int64_t value, const char *unit)
{
    const bounds_t *bounds = command->info;
    if (value < bounds->min || value > bounds->max)
        return rpki_format(command->pool, "%s must be from %" PRId64 " to %" PRId64 "%s",
                           command->cmd->name, bounds->min, bounds->max, unit);
    config->values[bounds->setting] = value;
    config->is_set[bounds->setting] = true;
    return NULL;
}

static const char *set_duration(cmd_parms *command, void *config, const char *argument)
{
    rpki_time_t seconds;
    if (!rpki_duration_parse(argument, &seconds))
        return rpki_format(command->pool,
                           "%s takes a duration such as 90s, 30m, 24h or 400d, not \"%s\"",
                           command->cmd->name, argument);
    return store(command, config, seconds, " seconds");
}

static const char *set_number(cmd_parms *command, void *config, const char *argument)
{
    uint64_t number;
    if (!rpki_parse_unsigned(argument, INT64_MAX, &number))
        return rpki_format(command->pool, "%s takes a whole number, not \"%s\"", command->cmd->name,
                           argument);
    return store(command, config, (int64_t)number, "");
}

static const char *set_client_certificate(cmd_parms *command, void *config, const char *argument)
{
    bool optional = strcasecmp(argument, "optional") == 0;
    if (!optional && strcasecmp(argument, "require") != 0)
        return rpki_format(command->pool, "%s takes require or optional, not \"%s\"",
                           command->cmd->name, argument);
    return store(command, config, optional, "");
}

static const char *add_dialect(cmd_parms *command, void *settings, const char *argument)
{
    rpki_config_t *config = settings;
    rpki_dialect_t dialect;
    if (!rpki_dialect_from_name(argument, &dialect))
        return rpki_format(command->pool, "%s takes rfc6492, 2007 or both, not \"%s\"",
                           command->cmd->name, argument);
    config->values[RPKI_SETTING_DIALECTS] |= 1 << dialect;
    config->is_set[RPKI_SETTING_DIALECTS] = true;
    return NULL;
}

static const char *set_directory(cmd_parms *command, void *config, const char *argument)
{
    const char *path = ap_server_root_relative(command->pool, argument);
    ((rpki_config_t *)config)->directory = path;
    return path ? NULL : rpki_format(command->pool, "RPKIDirectory: bad path \"%s\"", argument);
}

#define IN_HOST RSRC_CONF
#define IN_LOCATION (RSRC_CONF | ACCESS_CONF)
#define DIRECTIVE(name, set, setting, min, max, where, help)                                       \
    AP_INIT_TAKE1(name, set, (&(bounds_t){RPKI_SETTING_##setting, min, max}), where, help)

const command_rec rpki_directives[] = {
    AP_INIT_TAKE1("RPKIDirectory", set_directory, NULL, IN_HOST,
                  "the directory made by `rpki-ca init`"),
    DIRECTIVE("RPKICertificateLifetime", set_duration, CERTIFICATE_LIFETIME, 0, INT64_MAX, IN_HOST,
              "how long a child's certificate lasts"),
    DIRECTIVE("RPKIRenewBefore", set_duration, RENEW_BEFORE, 0, INT64_MAX, IN_HOST,
              "how long before its end a certificate is renewed"),
    DIRECTIVE("RPKIManifestLifetime", set_duration, MANIFEST_LIFETIME, 0, INT64_MAX, IN_HOST,
              "how long a manifest and a CRL last"),
    DIRECTIVE("RPKITreeRetention", set_duration, TREE_RETENTION, 0, INT64_MAX, IN_HOST,
              "how long a replaced tree is kept for an rsync that is under way"),
    DIRECTIVE("RPKIMaxKeysPerChild", set_number, MAX_KEYS_PER_CHILD, 0, INT64_MAX, IN_HOST,
              "how many keys a child may have certified in one class"),
    DIRECTIVE("RPKIMaxCertificatesPerChild", set_number, MAX_CERTIFICATES_PER_CHILD, 0, INT64_MAX,
              IN_HOST, "how many new certificates a child may ask for in a certificate's lifetime"),
    DIRECTIVE("RPKIStoreTimeout", set_duration, STORE_TIMEOUT, 1, RPKI_HOUR, IN_HOST,
              "how long a request waits for the store, or for the signer"),
    DIRECTIVE("RPKIPublishInterval", set_duration, PUBLISH_INTERVAL, 0, RPKI_DAY, IN_HOST,
              "the time between rounds of upkeep, or 0 for none"),
    DIRECTIVE("RPKIRRDPInterval", set_duration, RRDP_INTERVAL, 0, RPKI_HOUR, IN_HOST,
              "the least time between two RRDP notifications"),
    DIRECTIVE("RPKIRRDPRetention", set_duration, RRDP_RETENTION, SHORTEST_RRDP_RETENTION, TEN_YEARS,
              IN_HOST, "how long a snapshot or delta is kept once it is no longer listed"),
    DIRECTIVE("RPKIClientCertificate", set_client_certificate, CERTIFICATE_OPTIONAL, false, true,
              IN_LOCATION, "require or optional"),
    AP_INIT_ITERATE("RPKIDialects", add_dialect, NULL, IN_LOCATION, "rfc6492, 2007 or both"),
    DIRECTIVE("RPKIStaleCRLGrace", set_duration, STALE_CRL_GRACE, 0, TEN_YEARS, IN_LOCATION,
              "how long past its nextUpdate the CRL in a request is accepted"),
    DIRECTIVE("RPKIMaxRequestSize", set_number, MAX_REQUEST_SIZE, 1024, 8 * 1024 * 1024,
              IN_LOCATION, "the size of the largest up-down request, in bytes"),
    DIRECTIVE("RPKIMaxQuerySize", set_number, MAX_QUERY_SIZE, 1024, 512 * 1024 * 1024, IN_LOCATION,
              "the size of the largest publication query, in bytes"),
    {0},
};

void *rpki_config_create(apr_pool_t *pool, char *path)
{
    (void)path;
    return apr_pcalloc(pool, sizeof(rpki_config_t));
}

void *rpki_config_merge(apr_pool_t *pool, void *outer, void *inner)
{
    const rpki_config_t *overrides = inner;
    rpki_config_t *merged = apr_palloc(pool, sizeof(*merged));
    *merged = *(const rpki_config_t *)outer;
    if (overrides->directory)
        merged->directory = overrides->directory;
    for (rpki_setting_t setting = 0; setting < RPKI_SETTING_COUNT; setting++) {
        if (overrides->is_set[setting]) {
            merged->is_set[setting] = true;
            merged->values[setting] = overrides->values[setting];
        }
    }
    return merged;
}

rpki_config_t *rpki_server_config(const server_rec *server)
{
    return ap_get_module_config(server->lookup_defaults, &rpki_updown_module);
}

const rpki_config_t *rpki_request_config(const request_rec *request)
{
    return ap_get_module_config(request->per_dir_config, &rpki_updown_module);
}

int64_t rpki_config_value(const rpki_config_t *config, rpki_setting_t setting)
{
    const int64_t defaults[RPKI_SETTING_COUNT] = {
        [RPKI_SETTING_CERTIFICATE_LIFETIME] = rpki_default_policy.certificate_lifetime,
        [RPKI_SETTING_RENEW_BEFORE] = rpki_default_policy.renew_before,
        [RPKI_SETTING_MANIFEST_LIFETIME] = rpki_default_policy.manifest_lifetime,
        [RPKI_SETTING_TREE_RETENTION] = rpki_default_policy.tree_retention,
        [RPKI_SETTING_MAX_KEYS_PER_CHILD] = rpki_default_policy.max_keys_per_child,
        [RPKI_SETTING_MAX_CERTIFICATES_PER_CHILD] = rpki_default_policy.max_certificates_per_child,
        [RPKI_SETTING_STORE_TIMEOUT] = DEFAULT_STORE_TIMEOUT,
        [RPKI_SETTING_PUBLISH_INTERVAL] = DEFAULT_PUBLISH_INTERVAL,
        [RPKI_SETTING_RRDP_INTERVAL] = DEFAULT_RRDP_INTERVAL,
        [RPKI_SETTING_RRDP_RETENTION] = rpki_default_policy.rrdp_retention,
        [RPKI_SETTING_DIALECTS] = (1 << RPKI_DIALECT_COUNT) - 1,
        [RPKI_SETTING_MAX_REQUEST_SIZE] = DEFAULT_MAX_REQUEST_SIZE,
        [RPKI_SETTING_MAX_QUERY_SIZE] = DEFAULT_MAX_QUERY_SIZE,
    };
    return config->is_set[setting] ? config->values[setting] : defaults[setting];
}

rpki_issuance_policy_t rpki_config_policy(const rpki_config_t *config)
{
    return (rpki_issuance_policy_t){
        .certificate_lifetime = rpki_config_value(config, RPKI_SETTING_CERTIFICATE_LIFETIME),
        .renew_before = rpki_config_value(config, RPKI_SETTING_RENEW_BEFORE),
        .manifest_lifetime = rpki_config_value(config, RPKI_SETTING_MANIFEST_LIFETIME),
        .tree_retention = rpki_config_value(config, RPKI_SETTING_TREE_RETENTION),
        .rrdp_retention = rpki_config_value(config, RPKI_SETTING_RRDP_RETENTION),
        .max_keys_per_child = rpki_config_value(config, RPKI_SETTING_MAX_KEYS_PER_CHILD),
        .max_certificates_per_child =
            rpki_config_value(config, RPKI_SETTING_MAX_CERTIFICATES_PER_CHILD),
    };
}

bool rpki_config_share(rpki_config_t *shared, const rpki_config_t *host, rpki_error_t *error)
{
    for (const command_rec *directive = rpki_directives; directive->name; directive++) {
        const bounds_t *bounds = directive->cmd_data;
        if (!bounds || bounds->setting >= RPKI_SHARED_SETTING_COUNT ||
            !host->is_set[bounds->setting])
            continue;

        rpki_setting_t setting = bounds->setting;
        if (shared->is_set[setting] && shared->values[setting] != host->values[setting])
            return rpki_fail(error,
                             "the virtual hosts that share it give %s different values; "
                             "set it in one place only",
                             directive->name);
        shared->is_set[setting] = true;
        shared->values[setting] = host->values[setting];
    }
    return true;
}
