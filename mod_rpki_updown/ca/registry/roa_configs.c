#include "ca/registry/roa_configs.h"

#include "ca/issuing/roa.h"
#include "ca/state/audit.h"
#include "ca/state/tables.h"
#include "lib/resources/resources_text.h"

/* RFC 9582 section 4.3.2 */
static bool check_origin(const rpki_origin_t *origin, rpki_error_t *error)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    rpki_range_print(origin->family, origin->prefix, prefix);
    int length = rpki_range_prefix_length(origin->family, origin->prefix);
    unsigned bits = rpki_family_bits(origin->family);
    if (origin->family == RPKI_AS || length < 0)
        return rpki_fail(error, "%s is not an address prefix", prefix);
    if (origin->max_length < (unsigned)length || origin->max_length > bits)
        return rpki_fail(error, "the maximum length for %s must be from %d to %u", prefix, length,
                         bits);
    return true;
}

static bool add(const rpki_tx_t *tx, void *context)
{
    rpki_roa_config_t config = {.origin = *(const rpki_origin_t *)context};
    if (!rpki_load(tx, &config))
        rpki_audit(tx, (rpki_event_t){.action = "roa-add",
                                      .detail = rpki_origin_describe(&config.origin, tx->pool)});
    if (!rpki_roa_align(tx, &config, "requested"))
        return false;
    char prefix[RPKI_RANGE_TEXT_SIZE];
    return config.placements.count > 0 ||
           rpki_fail(tx->error,
                     "no class holds %s in a valid certificate: `rpki-ca class list` shows what "
                     "they hold",
                     rpki_range_print(config.origin.family, config.origin.prefix, prefix));
}

bool rpki_roa_config_add(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                         rpki_error_t *error)
{
    return check_origin(origin, error) && rpki_transact(ca, add, (void *)origin, pool, error);
}

static bool remove_roa(const rpki_tx_t *tx, void *context)
{
    rpki_roa_config_t config = {.origin = *(const rpki_origin_t *)context};
    const char *description = rpki_origin_describe(&config.origin, tx->pool);
    if (!rpki_load(tx, &config))
        return rpki_fail(tx->error, "there is no ROA for %s: `rpki-ca roa list` shows them all",
                         description);
    rpki_audit(tx, (rpki_event_t){.action = "roa-remove", .detail = description});
    rpki_roa_revoke(tx, &config, "requested");
    rpki_erase(tx, &config);
    return true;
}

bool rpki_roa_config_remove(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                            rpki_error_t *error)
{
    return check_origin(origin, error) &&
           rpki_transact(ca, remove_roa, (void *)origin, pool, error);
}

bool rpki_roa_config_list(rpki_ca_t *ca, apr_array_header_t **configs, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return rpki_table_list(ca, &rpki_roa_config_table, configs, pool, error);
}
