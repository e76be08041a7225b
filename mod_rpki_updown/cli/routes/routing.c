#include "cli/routes/routing.h"

#include "cli/framework/arguments.h"
#include "cli/framework/output.h"
#include "lib/base/pool.h"
#include "lib/base/table.h"
#include "lib/base/text.h"
#include "lib/resources/origin_file.h"
#include "lib/resources/resources_text.h"

static bool read_routes(const rpki_call_t *call, const char *path, rpki_routing_t *routing)
{
    rpki_call_t reading = *call;
    rpki_bytes_t contents;

    reading.pool = rpki_pool_create(call->pool);
    if (!rpki_argument_file(&reading, path, RPKI_MAX_TABLE_SIZE, &contents))
        return false;
    routing->routes = rpki_route_file_read(contents, call->pool, call->error);
    apr_pool_destroy(reading.pool);
    if (!routing->routes)
        return rpki_fail_within(call->error, "%s", path);
    if (routing->min_peers > 1 && !routing->routes->counts_peers)
        return rpki_fail(call->error, "%s has no count of peers, which --min-peers needs", path);
    if (routing->min_peers > 0 && routing->routes->counts_peers &&
        *routing->routes->peers_doubt.message)
        return rpki_fail(call->error, "%s: %s, so --min-peers cannot be used", path,
                         routing->routes->peers_doubt.message);
    if (routing->routes->cut_short)
        rpki_warn(call->pool, "%s lacks the \"End of dump\" of a RIS dump: routes may be missing",
                  path);
    return true;
}

static bool check_needs(const rpki_call_t *call, rpki_option_t option, rpki_option_t needed)
{
    return !call->options[option] || call->options[needed] ||
           rpki_fail_code(call->error, RPKI_USAGE_ERROR, "--%s needs --%s",
                          rpki_options[option].name, rpki_options[needed].name);
}

bool rpki_routing_read(const rpki_call_t *call, rpki_option_t needed, rpki_routing_t *routing)
{
    const char *routes = call->options[RPKI_OPTION_ROUTES];
    const char *payloads = call->options[RPKI_OPTION_PAYLOADS];
    uint64_t min_peers = 0;

    if (!check_needs(call, RPKI_OPTION_ROUTES, needed) ||
        !check_needs(call, RPKI_OPTION_PAYLOADS, needed) ||
        !check_needs(call, RPKI_OPTION_MIN_PEERS, RPKI_OPTION_ROUTES) ||
        !rpki_argument_number(call, RPKI_OPTION_MIN_PEERS, UINT32_MAX, &min_peers))
        return false;
    *routing = (rpki_routing_t){.min_peers = (uint32_t)min_peers};
    if (routes && !read_routes(call, routes, routing))
        return false;
    if (!payloads)
        return true;
    routing->customers = apr_array_make(call->pool, 1, sizeof(uint32_t));
    routing->payloads = rpki_origin_file_load(rpki_argument_path(payloads), routing->customers,
                                              call->pool, call->error);
    if (routing->payloads && rpki_origin_index_count(routing->payloads) == 0 &&
        routing->customers->nelts == 0)
        rpki_warn(call->pool, "%s has no payload", payloads);
    return routing->payloads != NULL;
}

void rpki_origins_add_to(rpki_origin_index_t *index, const apr_array_header_t *origins)
{
    for (int i = 0; i < origins->nelts; i++)
        rpki_origin_index_add(index, &APR_ARRAY_IDX(origins, i, rpki_origin_t));
}

rpki_origin_index_t *rpki_origins_index(const apr_array_header_t *origins, apr_pool_t *pool)
{
    rpki_origin_index_t *index = rpki_origin_index_create(pool);

    rpki_origins_add_to(index, origins);
    rpki_origin_index_finish(index);
    return index;
}

void rpki_routing_add_payloads(const rpki_routing_t *routing, rpki_origin_index_t *index)
{
    for (size_t i = 0; routing->payloads && i < rpki_origin_index_count(routing->payloads); i++) {
        rpki_origin_t payload = rpki_origin_index_get(routing->payloads, i);
        rpki_origin_index_add(index, &payload);
    }
}

void rpki_routing_check_families(const rpki_routing_t *routing, const apr_array_header_t *origins,
                                 apr_pool_t *pool)
{
    for (int i = 0; i < origins->nelts; i++) {
        rpki_family_t family = APR_ARRAY_IDX(origins, i, rpki_origin_t).family;
        const char *name = family == RPKI_IPV4 ? "IPv4" : "IPv6";

        if (!routing->routes->has_family[family]) {
            rpki_warn(pool, "--routes has no %s route at all, so it says nothing of %s ROAs", name,
                      name);
            return;
        }
    }
}

static const char *prefix_of(const rpki_route_t *route, char text[RPKI_RANGE_TEXT_SIZE])
{
    return rpki_range_print(route->family, rpki_origin_of_route(route).prefix, text);
}

const char *rpki_route_describe(const rpki_route_t *route, apr_pool_t *pool)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];

    return route->asn != 0 ? rpki_format(pool, "%s from AS%u", prefix_of(route, prefix), route->asn)
                           : rpki_format(pool, "%s from an AS set", prefix_of(route, prefix));
}

json_t *rpki_json_route(const void *seen_route, apr_pool_t *pool)
{
    const rpki_seen_route_t *seen = seen_route;
    char prefix[RPKI_RANGE_TEXT_SIZE];

    (void)pool;
    return json_pack("{s:s, s:o, s:I}", "prefix", prefix_of(&seen->route, prefix), "origin",
                     seen->route.asn != 0 ? json_integer(seen->route.asn) : json_null(), "peers",
                     (json_int_t)seen->peers);
}
