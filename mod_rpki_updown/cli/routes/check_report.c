#include "cli/routes/check_report.h"

#include <stdio.h>

#include "cli/framework/output.h"
#include "cli/views/roa_report.h"
#include "lib/resources/resources_text.h"

static json_t *invalid_json(const void *item, apr_pool_t *pool)
{
    const rpki_checked_route_t *route = *(const void *const *)item;
    json_t *row = rpki_json_route(&route->seen, pool);
    const char *cause = route->too_long ? "too-long" : "wrong-as";

    json_object_set_new(row, "cause", json_string(route->seen.route.asn == 0 ? "as-set" : cause));
    json_object_set_new(row, "roa", json_string(rpki_origin_describe(route->roa, pool)));
    return row;
}

static json_t *uncovered_json(const void *item, apr_pool_t *pool)
{
    return rpki_json_route(*(const void *const *)item, pool);
}

static json_t *loose_json(const void *item, apr_pool_t *pool)
{
    const rpki_checked_roa_t *roa = item;
    json_t *row = rpki_json_origin(&roa->origin, pool);

    json_object_set_new(row, "routes", rpki_json_count(roa->routes));
    json_object_set_new(row, "longest_route", rpki_json_count(roa->longest));
    return row;
}

/* The items are pointers. */
static rpki_items_t routes_in(const rpki_roa_check_t *check, rpki_route_state_t state,
                              rpki_to_json_t *to_json, apr_pool_t *pool)
{
    apr_array_header_t *chosen = apr_array_make(pool, 1, sizeof(const void *));

    for (int i = 0; i < check->routes->nelts; i++) {
        const rpki_checked_route_t *route = &APR_ARRAY_IDX(check->routes, i, rpki_checked_route_t);
        if (route->state == state)
            APR_ARRAY_PUSH(chosen, const void *) = route;
    }
    return rpki_items_of(chosen, to_json);
}

static rpki_items_t roas_that_are(const rpki_roa_check_t *check, rpki_roa_fit_t fit,
                                  rpki_to_json_t *to_json, apr_pool_t *pool)
{
    apr_array_header_t *chosen = apr_array_make(pool, 1, sizeof(rpki_checked_roa_t));

    for (int i = 0; i < check->roas->nelts; i++) {
        const rpki_checked_roa_t *roa = &APR_ARRAY_IDX(check->roas, i, rpki_checked_roa_t);
        if (roa->fit == fit)
            APR_ARRAY_PUSH(chosen, rpki_checked_roa_t) = *roa;
    }
    return rpki_items_of(chosen, to_json);
}

/* A registry can have a million, for which a table made through JSON is too slow. */
static void print_uncovered(rpki_items_t routes)
{
    if (routes.count > 0)
        printf("\nUncovered routes:\n%-24s  %-10s  PEERS\n", "PREFIX", "ORIGIN");
    for (size_t i = 0; i < routes.count; i++) {
        const rpki_seen_route_t *seen = ((const void *const *)routes.first)[i];
        char prefix[RPKI_RANGE_TEXT_SIZE];

        rpki_range_print(seen->route.family, rpki_origin_of_route(&seen->route).prefix, prefix);
        if (seen->route.asn != 0)
            printf("%-24s  %-10u  %u\n", prefix, seen->route.asn, seen->peers);
        else
            printf("%-24s  %-10s  %u\n", prefix, "-", seen->peers);
    }
}

void rpki_check_report_print(const rpki_call_t *call, const rpki_roa_check_t *check)
{
    apr_pool_t *pool = call->pool;
    const rpki_items_t invalid = routes_in(check, RPKI_ROUTE_INVALID, invalid_json, pool);
    const rpki_items_t uncovered = routes_in(check, RPKI_ROUTE_NOT_FOUND, uncovered_json, pool);
    const rpki_items_t unused = roas_that_are(check, RPKI_ROA_UNUSED, rpki_json_origin, pool);
    const rpki_items_t loose = roas_that_are(check, RPKI_ROA_LOOSE, loose_json, pool);
    size_t valid = (size_t)check->routes->nelts - invalid.count - uncovered.count;

    if (call->options[RPKI_OPTION_JSON]) {
        rpki_print_record(
            call, json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "valid", rpki_json_count(valid),
                            "left_to_children", rpki_json_count(check->left_to_children), "invalid",
                            rpki_json_array(invalid, pool), "uncovered",
                            rpki_json_array(uncovered, pool), "unused",
                            rpki_json_array(unused, pool), "loose", rpki_json_array(loose, pool)));
        return;
    }
    rpki_say(pool, "Our routes: %zu valid, %zu invalid, %zu uncovered.", valid, invalid.count,
             uncovered.count);
    rpki_say(pool, "Our ROAs: %d in all, %zu unused, %zu loose.", check->roas->nelts, unused.count,
             loose.count);
    if (check->left_to_children > 0)
        rpki_say(pool, "Left out: %s in children's allocations that no ROA of ours covers.",
                 rpki_counted(check->left_to_children, "route", "routes", pool));
    rpki_print_section("Invalid routes", invalid, "prefix origin peers cause roa", pool);
    print_uncovered(uncovered);
    rpki_print_section("ROAs that match no route", unused, "asn prefix max_length", pool);
    rpki_print_section("ROAs that are looser than their routes need (RFC 9319)", loose,
                       "asn prefix max_length routes longest_route", pool);
}

void rpki_check_report_warn(const rpki_roa_check_t *check, const rpki_routing_t *routing,
                            apr_pool_t *pool)
{
    apr_array_header_t *origins = apr_array_make(pool, check->roas->nelts, sizeof(rpki_origin_t));

    for (int i = 0; i < check->roas->nelts; i++)
        APR_ARRAY_PUSH(origins, rpki_origin_t) =
            APR_ARRAY_IDX(check->roas, i, rpki_checked_roa_t).origin;
    rpki_routing_check_families(routing, origins, pool);
}
