#include "validator/serve/state/validity.h"

#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

enum {
    MAX_LISTED = 1000 /* whoever holds a prefix can sign any number of ROAs for it */
};

typedef struct {
    json_t *lists[RPKI_TOO_LONG + 1];
    apr_pool_t *pool;
} listing_t;

static void list_vrp(void *context, const rpki_covering_t *covering)
{
    const listing_t *listing = context;
    const rpki_origin_t *vrp = &covering->payload;
    json_t *list = listing->lists[covering->match];
    char prefix[RPKI_RANGE_TEXT_SIZE];

    if (json_array_size(list) < MAX_LISTED)
        json_array_insert_new(
            list, 0,
            json_pack("{ss ss ss}", "asn", rpki_format(listing->pool, "AS%u", vrp->asn), "prefix",
                      rpki_range_print(vrp->family, vrp->prefix, prefix), "max_length",
                      rpki_format(listing->pool, "%u", vrp->max_length)));
}

json_t *rpki_validity_by_index(const rpki_origin_index_t *index, const rpki_route_t *route,
                               apr_pool_t *scratch)
{
    listing_t listing = {{json_array(), json_array(), json_array()}, scratch};
    rpki_route_state_t state = rpki_route_validate(index, route, list_vrp, &listing);
    const char *reason = NULL;
    const char *description =
        state == RPKI_ROUTE_VALID ? "A VRP matches the route" : "No VRP covers the route's prefix";
    char prefix[RPKI_RANGE_TEXT_SIZE];

    if (state == RPKI_ROUTE_INVALID && json_array_size(listing.lists[RPKI_WRONG_AS]) > 0) {
        reason = "as";
        description = "A VRP allows the route's prefix, but for another AS";
    } else if (state == RPKI_ROUTE_INVALID) {
        reason = "length";
        description = "The route's prefix is longer than any VRP that covers it allows";
    }
    rpki_range_print(route->family, rpki_origin_of_route(route).prefix, prefix);
    return json_pack("{s{s{ss ss} s{ss ss* ss s{so so so} s[]}}}", "validated_route", "route",
                     "origin_asn", rpki_format(scratch, "AS%u", route->asn), "prefix", prefix,
                     "validity", "state", rpki_route_state_name(state), "reason", reason,
                     "description", description, "VRPs", "matched", listing.lists[RPKI_MATCHED],
                     "unmatched_as", listing.lists[RPKI_WRONG_AS], "unmatched_length",
                     listing.lists[RPKI_TOO_LONG], "why");
}

json_t *rpki_validity_of(const json_t *answer)
{
    return json_object_get(json_object_get(answer, "validated_route"), "validity");
}

static void add_cause(json_t *why, const char *kind, const char *description)
{
    json_array_append_new(why, json_pack("{ss sn ss s[]}", "kind", kind, "uri", "description",
                                         description, "problems"));
}

static void keep_match(void *match, const rpki_covering_t *covering)
{
    if (covering->match == RPKI_MATCHED)
        *(rpki_covering_t *)match = *covering;
}

static void explain(const rpki_snapshot_t *snapshot, const rpki_route_t *route, json_t *why,
                    apr_pool_t *pool)
{
    rpki_covering_t match = {0};

    if (rpki_route_validate(snapshot->indexes[RPKI_SET_ASIDE], route, keep_match, &match) ==
        RPKI_ROUTE_VALID)
        add_cause(why, "slurm",
                  rpki_format(pool,
                              "The VRP %s matches the route, but the SLURM file filters it out "
                              "(RFC 8416 section 3.3.1)",
                              rpki_origin_describe(&match.payload, pool)));
    if (rpki_route_validate(snapshot->indexes[RPKI_EXPIRED], route, keep_match, &match) ==
        RPKI_ROUTE_VALID) {
        const rpki_vrp_t *vrp =
            rpki_payloads_at(snapshot->payloads[RPKI_EXPIRED], RPKI_VRPS, match.added);

        add_cause(why, "expired",
                  rpki_format(pool, "The VRP %s matched the route, but expired at %s",
                              rpki_origin_describe(&match.payload, pool),
                              rpki_time_format(vrp->expires, pool)));
    }
    rpki_rejections_find(snapshot->rejections, route->asn, route->family,
                         rpki_origin_of_route(route).prefix, why);
    if (snapshot->rejections->incomplete)
        add_cause(why, "incomplete",
                  "Too many objects were rejected to remember them all; --report lists them");
}

json_t *rpki_validity_by_snapshot(const rpki_snapshot_t *snapshot, const rpki_route_t *route,
                                  apr_pool_t *scratch)
{
    const rpki_origin_index_t *served = snapshot->indexes[RPKI_SERVED];
    json_t *answer = rpki_validity_by_index(served, route, scratch);

    if (rpki_route_validate(served, route, NULL, NULL) != RPKI_ROUTE_VALID)
        explain(snapshot, route, json_object_get(rpki_validity_of(answer), "why"), scratch);
    json_object_set_new(answer, "generatedTime",
                        json_string(rpki_time_format(snapshot->built, scratch)));
    return answer;
}
