#include "cli/routes/roa_check.h"

#include <apr_strings.h>

#include "ca/issuing/attestation.h"
#include "ca/registry/classes.h"
#include "ca/registry/roa_configs.h"
#include "ca/state/tables.h"
#include "lib/base/timestamp.h"

typedef struct {
    rpki_roa_check_t *check;
    apr_array_header_t *classes;
    rpki_time_t now;
    rpki_set_t allocated[RPKI_FAMILY_COUNT];
    rpki_origin_index_t *index; /* ours first, and then --payloads */
    int *roa_numbers;           /* in check->roas, of each of ours in the index */
    size_t our_count;
    rpki_checked_route_t *route; /* the one in hand */
    rpki_origin_t closest;
    bool covered;
    bool covered_by_ours;
} checker_t;

static bool collect_allocation(const rpki_tx_t *tx, const void *record, void *context)
{
    const rpki_resources_t *allocation = &((const rpki_holding_t *)record)->allocation;
    apr_array_header_t **ranges = context;

    (void)tx;
    for (rpki_family_t family = RPKI_IPV4; family <= RPKI_IPV6; family++) {
        for (size_t i = 0; i < allocation->sets[family].count; i++)
            APR_ARRAY_PUSH(ranges[family], rpki_range_t) = allocation->sets[family].ranges[i];
    }
    return true;
}

static bool find_allocated(rpki_ca_t *ca, checker_t *checker, apr_pool_t *pool, rpki_error_t *error)
{
    apr_array_header_t *ranges[RPKI_FAMILY_COUNT];

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        ranges[family] = apr_array_make(pool, 1, sizeof(rpki_range_t));
    if (!rpki_table_visit(ca, &rpki_holding_table, false, collect_allocation, ranges, pool, error))
        return false;
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        checker->allocated[family] = rpki_set_from_ranges((rpki_range_t *)ranges[family]->elts,
                                                          (size_t)ranges[family]->nelts);
    return true;
}

static bool is_held(const checker_t *checker, rpki_origin_t origin)
{
    return rpki_attestation_is_held(&(rpki_attestation_key_t){.origin = origin}, checker->classes,
                                    checker->now);
}

static void index_roas(checker_t *checker, const apr_array_header_t *roas, apr_pool_t *pool)
{
    checker->roa_numbers = apr_palloc(pool, (size_t)roas->nelts * sizeof *checker->roa_numbers);
    for (int i = 0; i < roas->nelts; i++) {
        rpki_origin_t origin = APR_ARRAY_IDX(roas, i, rpki_attestation_t).key.origin;
        rpki_checked_roa_t *roa = apr_array_push(checker->check->roas);

        *roa = (rpki_checked_roa_t){.origin = origin, .fit = RPKI_ROA_NOT_HELD};
        if (is_held(checker, origin)) {
            roa->fit = RPKI_ROA_UNUSED;
            checker->roa_numbers[checker->our_count++] = i;
            rpki_origin_index_add(checker->index, &origin);
        }
    }
}

/* NULL for somebody else's payload. */
static rpki_checked_roa_t *our_roa(const checker_t *checker, const rpki_covering_t *covering)
{
    if (covering->added >= checker->our_count)
        return NULL;
    return &APR_ARRAY_IDX(checker->check->roas, checker->roa_numbers[covering->added],
                          rpki_checked_roa_t);
}

static void note_covering(void *context, const rpki_covering_t *covering)
{
    checker_t *checker = context;
    rpki_checked_route_t *route = checker->route;
    rpki_checked_roa_t *roa = our_roa(checker, covering);
    uint32_t asn = route->seen.route.asn;
    bool too_long = covering->match == RPKI_TOO_LONG && asn != 0 && covering->payload.asn == asn;

    if (!checker->covered || (too_long && !route->too_long)) {
        checker->closest = covering->payload;
        route->roa_is_ours = roa != NULL;
    }
    checker->covered = true;
    route->too_long |= too_long;
    checker->covered_by_ours |= roa != NULL;
    if (roa && covering->match == RPKI_MATCHED) {
        route->matches_ours = true;
        roa->routes++;
        if (roa->longest < route->seen.route.length)
            roa->longest = route->seen.route.length;
    }
}

static void check_routes(checker_t *checker)
{
    apr_array_header_t *routes = checker->check->routes;
    rpki_checked_route_t *all = (rpki_checked_route_t *)routes->elts;
    int kept = 0;

    for (int i = 0; i < routes->nelts; i++) {
        const rpki_route_t *route = &all[i].seen.route;

        checker->route = &all[i];
        checker->covered = checker->covered_by_ours = false;
        all[i].state = rpki_route_validate(checker->index, route, note_covering, checker);
        if (all[i].state == RPKI_ROUTE_INVALID)
            all[i].roa = apr_pmemdup(routes->pool, &checker->closest, sizeof checker->closest);
        if (checker->covered_by_ours || !rpki_set_contains(checker->allocated[route->family],
                                                           rpki_origin_of_route(route).prefix))
            all[kept++] = all[i];
    }
    checker->check->left_to_children = (size_t)(routes->nelts - kept);
    routes->nelts = kept;
}

static rpki_roa_fit_t fit_of(const rpki_checked_roa_t *roa)
{
    unsigned lengths = roa->origin.max_length - rpki_origin_length(&roa->origin) + 1;

    if (roa->fit == RPKI_ROA_NOT_HELD)
        return roa->fit;
    if (roa->origin.asn == 0 || (lengths < 32 && roa->routes == ((size_t)1 << lengths) - 1))
        return RPKI_ROA_MINIMAL;
    return roa->routes > 0 ? RPKI_ROA_LOOSE : RPKI_ROA_UNUSED;
}

static void note_minimal(void *context, const rpki_covering_t *covering)
{
    const checker_t *checker = context;
    const rpki_checked_roa_t *roa = our_roa(checker, covering);

    checker->route->matches_minimal |=
        roa && roa->fit == RPKI_ROA_MINIMAL && covering->match == RPKI_MATCHED;
}

static void judge_roas(checker_t *checker)
{
    const rpki_roa_check_t *check = checker->check;

    for (int i = 0; i < check->roas->nelts; i++) {
        rpki_checked_roa_t *roa = &APR_ARRAY_IDX(check->roas, i, rpki_checked_roa_t);
        roa->fit = fit_of(roa);
    }
    for (int i = 0; i < check->routes->nelts; i++) {
        checker->route = &APR_ARRAY_IDX(check->routes, i, rpki_checked_route_t);
        if (checker->route->matches_ours)
            rpki_route_validate(checker->index, &checker->route->seen.route, note_minimal, checker);
    }
}

/* Counted first, because for a registry they are many, and an array that grows is copied. */
static apr_array_header_t *routes_held(const checker_t *checker, const rpki_routes_t *routes,
                                       apr_pool_t *pool)
{
    bool *held = apr_palloc(pool, routes->count * sizeof *held);
    int count = 0;

    for (size_t i = 0; i < routes->count; i++) {
        held[i] = is_held(checker, rpki_origin_of_route(&routes->items[i].route));
        count += held[i];
    }

    apr_array_header_t *ours = apr_array_make(pool, count, sizeof(rpki_checked_route_t));
    for (size_t i = 0; i < routes->count; i++) {
        if (held[i])
            APR_ARRAY_PUSH(ours, rpki_checked_route_t).seen = routes->items[i];
    }
    return ours;
}

bool rpki_roa_check(rpki_ca_t *ca, const rpki_routing_t *routing, rpki_roa_check_t *check,
                    apr_pool_t *pool, rpki_error_t *error)
{
    checker_t checker = {
        .check = check, .now = rpki_now(), .index = rpki_origin_index_create(pool)};
    apr_array_header_t *roas = NULL;

    *check = (rpki_roa_check_t){.roas = apr_array_make(pool, 1, sizeof(rpki_checked_roa_t))};
    if (!rpki_class_list(ca, &checker.classes, pool, error) ||
        !rpki_roa_config_list(ca, &roas, pool, error) || !find_allocated(ca, &checker, pool, error))
        return false;
    index_roas(&checker, roas, pool);
    rpki_routing_add_payloads(routing, checker.index);
    rpki_origin_index_finish(checker.index);

    check->routes = routes_held(&checker, routing->routes, pool);
    rpki_routes_merge(check->routes, routing->min_peers);
    check_routes(&checker);
    judge_roas(&checker);
    return true;
}
