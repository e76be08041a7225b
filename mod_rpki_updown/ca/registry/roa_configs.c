#include "ca/registry/roa_configs.h"

#include "ca/issuing/roa.h"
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
    rpki_route_t route = {.origin = *(const rpki_origin_t *)context};
    if (!rpki_load(tx, &route))
        rpki_audit(tx, (rpki_event_t){.action = "roa-add",
                                      .detail = rpki_origin_describe(&route.origin, tx->pool)});
    if (!rpki_roa_align(tx, &route, "requested"))
        return false;
    char prefix[RPKI_RANGE_TEXT_SIZE];
    return route.class_name ||
           rpki_fail(tx->error, "no class holds %s: `rpki-ca class list` shows what they hold",
                     rpki_range_print(route.origin.family, route.origin.prefix, prefix));
}

bool rpki_route_add(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                    rpki_error_t *error)
{
    return check_origin(origin, error) && rpki_transact(ca, add, (void *)origin, pool, error);
}

static bool remove_route(const rpki_tx_t *tx, void *context)
{
    rpki_route_t route = {.origin = *(const rpki_origin_t *)context};
    const char *description = rpki_origin_describe(&route.origin, tx->pool);
    if (!rpki_load(tx, &route))
        return rpki_fail(tx->error, "there is no ROA for %s: `rpki-ca roa list` shows them all",
                         description);
    rpki_audit(tx, (rpki_event_t){.action = "roa-remove", .detail = description});
    rpki_roa_revoke(tx, &route, "requested");
    rpki_erase(tx, &route);
    return true;
}

bool rpki_route_remove(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                       rpki_error_t *error)
{
    return check_origin(origin, error) &&
           rpki_transact(ca, remove_route, (void *)origin, pool, error);
}

bool rpki_route_list(rpki_ca_t *ca, apr_array_header_t **routes, apr_pool_t *pool,
                     rpki_error_t *error)
{
    return rpki_table_list(ca, &rpki_route_table, routes, pool, error);
}
