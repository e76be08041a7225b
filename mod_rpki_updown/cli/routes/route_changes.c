#include "cli/routes/route_changes.h"

#include "cli/framework/output.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

typedef struct {
    rpki_seen_route_t seen;
    rpki_route_state_t before;
    rpki_route_state_t after;
} change_t;

/* One index serves for both times. It is given what goes, then what stays, then what comes. */
typedef struct {
    size_t first_staying;
    size_t first_coming;
    change_t change;
} comparison_t;

static void weigh(void *context, const rpki_covering_t *covering)
{
    comparison_t *comparison = context;
    change_t *change = &comparison->change;
    rpki_route_state_t state =
        covering->match == RPKI_MATCHED ? RPKI_ROUTE_VALID : RPKI_ROUTE_INVALID;

    if (covering->added < comparison->first_coming && change->before != RPKI_ROUTE_VALID)
        change->before = state;
    if (covering->added >= comparison->first_staying && change->after != RPKI_ROUTE_VALID)
        change->after = state;
}

static const change_t *change_at(const rpki_route_changes_t *changes, int index)
{
    return &APR_ARRAY_IDX(changes->items, index, change_t);
}

rpki_route_changes_t rpki_route_changes(const rpki_routing_t *routing,
                                        const apr_array_header_t *ours,
                                        const apr_array_header_t *going,
                                        const apr_array_header_t *coming, apr_pool_t *pool)
{
    if (!routing->routes)
        return (rpki_route_changes_t){0};

    rpki_route_changes_t changes = {.items = apr_array_make(pool, 1, sizeof(change_t))};
    rpki_origin_index_t *index = rpki_origin_index_create(pool);
    comparison_t comparison = {.first_staying = (size_t)going->nelts};

    rpki_routing_check_families(routing, apr_array_append(pool, going, coming), pool);
    rpki_origins_add_to(index, going);
    rpki_origins_add_to(index, ours);
    rpki_routing_add_payloads(routing, index);
    comparison.first_coming = rpki_origin_index_count(index);
    rpki_origins_add_to(index, coming);
    rpki_origin_index_finish(index);

    for (size_t i = 0; i < routing->routes->count; i++) {
        comparison.change =
            (change_t){routing->routes->items[i], RPKI_ROUTE_NOT_FOUND, RPKI_ROUTE_NOT_FOUND};
        rpki_route_validate(index, &comparison.change.seen.route, weigh, &comparison);
        if (comparison.change.before != comparison.change.after)
            APR_ARRAY_PUSH(changes.items, change_t) = comparison.change;
    }
    rpki_routes_merge(changes.items, routing->min_peers);
    for (int i = 0; i < changes.items->nelts; i++)
        changes.to_invalid += change_at(&changes, i)->after == RPKI_ROUTE_INVALID;
    return changes;
}

void rpki_route_changes_print(const rpki_route_changes_t *changes, apr_pool_t *pool)
{
    if (!changes->items)
        return;

    apr_pool_t *line_pool = rpki_pool_create(pool);
    if (changes->items->nelts == 0)
        rpki_say(pool, "No route changes its state.");
    for (int i = 0; i < changes->items->nelts; i++, apr_pool_clear(line_pool)) {
        const change_t *change = change_at(changes, i);
        uint32_t peers = change->seen.peers;

        rpki_say(line_pool, "Route %s: %s -> %s%s",
                 rpki_route_describe(&change->seen.route, line_pool),
                 rpki_route_state_name(change->before), rpki_route_state_name(change->after),
                 peers > 1 ? rpki_format(line_pool, " (%u peers)", peers) : "");
    }
    apr_pool_destroy(line_pool);
}

static json_t *change_json(const void *item, apr_pool_t *pool)
{
    const change_t *change = item;
    json_t *row = rpki_json_route(&change->seen, pool);

    json_object_set_new(row, "before", json_string(rpki_route_state_name(change->before)));
    json_object_set_new(row, "after", json_string(rpki_route_state_name(change->after)));
    return row;
}

json_t *rpki_json_with_route_changes(json_t *object, const rpki_route_changes_t *changes,
                                     apr_pool_t *pool)
{
    if (changes->items)
        json_object_set_new(object, "routes",
                            rpki_json_array(rpki_items_of(changes->items, change_json), pool));
    return object;
}

bool rpki_route_changes_allow(const rpki_call_t *call, const rpki_route_changes_t *changes)
{
    int first = 0;

    if (changes->to_invalid == 0 || call->options[RPKI_OPTION_FORCE])
        return true;
    while (change_at(changes, first)->after != RPKI_ROUTE_INVALID)
        first++;
    return rpki_fail(call->error,
                     "the route %s%s would become invalid, so nothing was changed; give --force if "
                     "that is right",
                     rpki_route_describe(&change_at(changes, first)->seen.route, call->pool),
                     changes->to_invalid > 1
                         ? rpki_format(call->pool, " and %zu more", changes->to_invalid - 1)
                         : "");
}
