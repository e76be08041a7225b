/* The routes whose state (RFC 6811) would change if some payloads went and others came. */
#ifndef RPKI_CLI_ROUTE_CHANGES_H
#define RPKI_CLI_ROUTE_CHANGES_H

#include "cli/routes/routing.h"

typedef struct {
    apr_array_header_t *items; /* NULL if no routes were given */
    size_t to_invalid;
} rpki_route_changes_t;

/* The arrays are of rpki_origin_t. `ours` and --payloads are in force before, as is `going`. */
rpki_route_changes_t rpki_route_changes(const rpki_routing_t *routing,
                                        const apr_array_header_t *ours,
                                        const apr_array_header_t *going,
                                        const apr_array_header_t *coming, apr_pool_t *pool);

/* A line for each. */
void rpki_route_changes_print(const rpki_route_changes_t *changes, apr_pool_t *pool);

/* Adds the member "routes" if routes were given, and returns the object. */
json_t *rpki_json_with_route_changes(json_t *object, const rpki_route_changes_t *changes,
                                     apr_pool_t *pool);

/* Fails, naming the first, if a route would become invalid and there is no --force. */
bool rpki_route_changes_allow(const rpki_call_t *call, const rpki_route_changes_t *changes);

#endif
