/* How our ROAs and the routes within our resources fit each other. */
#ifndef RPKI_CLI_ROA_CHECK_H
#define RPKI_CLI_ROA_CHECK_H

#include "ca/state/ca.h"
#include "cli/routes/routing.h"

typedef struct {
    rpki_seen_route_t seen;
    rpki_route_state_t state;
    bool matches_ours;    /* and not only somebody else's payload */
    bool matches_minimal; /* one of ours that is minimal */
    bool too_long;        /* for a ROA that names its AS */
    bool roa_is_ours;
    const rpki_origin_t *roa; /* if it is invalid: that ROA, or else the closest that covers it */
} rpki_checked_route_t;

typedef enum {
    RPKI_ROA_MINIMAL, /* all that it allows is announced (RFC 9319), as for AS 0 */
    RPKI_ROA_LOOSE,
    RPKI_ROA_UNUSED,
    RPKI_ROA_NOT_HELD
} rpki_roa_fit_t;

typedef struct {
    rpki_origin_t origin;
    rpki_roa_fit_t fit;
    size_t routes;    /* that it matches */
    unsigned longest; /* of those */
} rpki_checked_roa_t;

typedef struct {
    apr_array_header_t *routes; /* of rpki_checked_route_t, by prefix */
    apr_array_header_t *roas;   /* of rpki_checked_roa_t, by prefix */
    size_t left_to_children;    /* routes in their allocations that no ROA of ours covers */
} rpki_roa_check_t;

bool rpki_roa_check(rpki_ca_t *ca, const rpki_routing_t *routing, rpki_roa_check_t *check,
                    apr_pool_t *pool, rpki_error_t *error);

#endif
