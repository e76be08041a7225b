/* What --routes and --payloads say of the world outside, and how a route is shown. */
#ifndef RPKI_CLI_ROUTING_H
#define RPKI_CLI_ROUTING_H

#include "cli/framework/listing.h"
#include "cli/routes/route_file.h"
#include "lib/resources/origin_index.h"

typedef struct {
    const rpki_routes_t *routes;         /* or NULL */
    uint32_t min_peers;                  /* a route that fewer see does not count */
    const rpki_origin_index_t *payloads; /* or NULL */
    apr_array_header_t *customers;       /* a uint32_t for each ASPA among the payloads */
} rpki_routing_t;

/* Before the store is opened. `needed` is the one of the two options that the other depends on. */
bool rpki_routing_read(const rpki_call_t *call, rpki_option_t needed, rpki_routing_t *routing);

/* For arrays of rpki_origin_t. The first leaves the index unfinished. */
void rpki_origins_add_to(rpki_origin_index_t *index, const apr_array_header_t *origins);
rpki_origin_index_t *rpki_origins_index(const apr_array_header_t *origins, apr_pool_t *pool);

/* Adds --payloads, if it was given, to an unfinished index. */
void rpki_routing_add_payloads(const rpki_routing_t *routing, rpki_origin_index_t *index);

/* Warns if the routes cannot show what these origins do, for want of a whole address family. */
void rpki_routing_check_families(const rpki_routing_t *routing, const apr_array_header_t *origins,
                                 apr_pool_t *pool);

/* "192.0.2.0/24 from AS64496" */
const char *rpki_route_describe(const rpki_route_t *route, apr_pool_t *pool);

/* Of an rpki_seen_route_t: "prefix", "origin" and "peers". */
json_t *rpki_json_route(const void *seen_route, apr_pool_t *pool);

#endif
