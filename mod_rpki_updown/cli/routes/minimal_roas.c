#include "cli/routes/minimal_roas.h"

#include "lib/resources/resources_text.h"

typedef struct {
    apr_array_header_t *origins;
    apr_array_header_t *remarks; /* a const char * for each */
} roa_set_t;

static void add(const roa_set_t *set, rpki_origin_t origin, const char *remark)
{
    APR_ARRAY_PUSH(set->origins, rpki_origin_t) = origin;
    APR_ARRAY_PUSH(set->remarks, const char *) = remark;
}

static void write_row(rpki_buffer_t *file, const char *mark, rpki_origin_t origin,
                      const char *remark)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];

    rpki_buffer_printf(file, "%sAS%u,%s,%u,%s\n", mark, origin.asn,
                       rpki_range_print(origin.family, origin.prefix, prefix), origin.max_length,
                       remark);
}

static void add_roas(const roa_set_t *set, const rpki_roa_check_t *check,
                     const rpki_routing_t *routing, rpki_buffer_t *left_out)
{
    for (int i = 0; i < check->roas->nelts; i++) {
        const rpki_checked_roa_t *roa = &APR_ARRAY_IDX(check->roas, i, rpki_checked_roa_t);

        if (roa->fit == RPKI_ROA_MINIMAL)
            add(set, roa->origin, "");
        else if (roa->fit == RPKI_ROA_NOT_HELD)
            add(set, roa->origin, "kept: no class holds the prefix");
        else if (!routing->routes->has_family[roa->origin.family])
            add(set, roa->origin, "kept: no route of this address family was given");
        else if (roa->fit == RPKI_ROA_UNUSED)
            write_row(left_out, "#", roa->origin, "withdrawn: it matches no route");
    }
}

static bool is_refused(const rpki_checked_route_t *route)
{
    return route->state == RPKI_ROUTE_INVALID && !route->too_long;
}

static void add_routes(const roa_set_t *set, const rpki_roa_check_t *check, rpki_buffer_t *left_out)
{
    for (int i = 0; i < check->routes->nelts; i++) {
        const rpki_checked_route_t *route = &APR_ARRAY_IDX(check->routes, i, rpki_checked_route_t);
        rpki_origin_t exact = rpki_origin_of_route(&route->seen.route);

        if (exact.asn == 0)
            continue;
        if (is_refused(route))
            write_row(left_out, "#", exact, "stays invalid: no ROA names this AS");
        else if (route->state == RPKI_ROUTE_INVALID)
            add(set, exact, "new: the route is invalid for its length");
        else if (route->state == RPKI_ROUTE_NOT_FOUND)
            add(set, exact, "new: no ROA covers the route");
        else if (route->matches_ours && !route->matches_minimal)
            add(set, exact, "replaces a looser ROA");
    }
}

/* Once the ROA that covers it has gone, routers would accept a route that they now refuse. */
static void keep_refusing(const roa_set_t *set, const rpki_roa_check_t *check, apr_pool_t *pool)
{
    const rpki_origin_index_t *index = rpki_origins_index(set->origins, pool);

    for (int i = 0; i < check->routes->nelts; i++) {
        const rpki_checked_route_t *route = &APR_ARRAY_IDX(check->routes, i, rpki_checked_route_t);
        const rpki_origin_t *roa = route->roa;

        if (is_refused(route) && route->roa_is_ours &&
            rpki_route_validate(index, &route->seen.route, NULL, NULL) == RPKI_ROUTE_NOT_FOUND)
            add(set, (rpki_origin_t){0, roa->family, roa->prefix, rpki_origin_length(roa)},
                "new: keeps an invalid route invalid");
    }
}

rpki_bytes_t rpki_minimal_roas(const rpki_roa_check_t *check, const rpki_routing_t *routing,
                               size_t *count, apr_pool_t *pool)
{
    const roa_set_t set = {apr_array_make(pool, 1, sizeof(rpki_origin_t)),
                           apr_array_make(pool, 1, sizeof(const char *))};
    rpki_buffer_t file = {.pool = pool};
    rpki_buffer_t left_out = {.pool = pool};

    add_roas(&set, check, routing, &left_out);
    add_routes(&set, check, &left_out);
    keep_refusing(&set, check, pool);

    const rpki_origin_index_t *sorted = rpki_origins_index(set.origins, pool);
    *count = rpki_origin_index_count(sorted);
    rpki_buffer_add_text(&file, "ASN,IP Prefix,Max Length,Comment\n");
    for (size_t i = 0; i < *count; i++)
        write_row(&file, "", rpki_origin_index_get(sorted, i),
                  APR_ARRAY_IDX(set.remarks, rpki_origin_index_added(sorted, i), const char *));
    rpki_buffer_add_text(&file, rpki_buffer_text(&left_out));
    return rpki_buffer_bytes(&file);
}
