/* Announcements seen in BGP: a RIS whois dump, the lines of `bgpdump -m`, or CSV. */
#ifndef RPKI_CLI_ROUTE_FILE_H
#define RPKI_CLI_ROUTE_FILE_H

#include <apr_tables.h>

#include "lib/resources/origin.h"

typedef struct {
    rpki_route_t route;
    uint32_t peers; /* that see it; 1 for a line that does not say */
} rpki_seen_route_t;

typedef struct {
    rpki_seen_route_t *items; /* in the file's order, and perhaps repeated */
    size_t count;
    size_t capacity;
    bool has_family[RPKI_FAMILY_COUNT];
    bool counts_peers;
    rpki_error_t peers_doubt; /* the first reason not to trust the counts, if it has a message */
    bool cut_short;           /* it begins as a RIS dump does, but does not end as one */
} rpki_routes_t;

/* Gzipped or not, in any usual encoding. An error names the line. It is freed with the pool. */
rpki_routes_t *rpki_route_file_read(rpki_bytes_t contents, apr_pool_t *pool, rpki_error_t *error);

/*
 * Sorts an array whose items begin with an rpki_seen_route_t, adds up the peers of equal routes,
 * and drops those that then have too few.
 */
void rpki_routes_merge(apr_array_header_t *routes, uint32_t min_peers);

#endif
