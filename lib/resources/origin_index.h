/* The origin validation of routes (RFC 6811), against an index of payloads at 32 bytes each. */
#ifndef RPKI_LIB_ORIGIN_INDEX_H
#define RPKI_LIB_ORIGIN_INDEX_H

#include "lib/resources/origin.h"

typedef enum {
    RPKI_ROUTE_NOT_FOUND,
    RPKI_ROUTE_INVALID,
    RPKI_ROUTE_VALID
} rpki_route_state_t;

/* How a payload that covers a route's prefix fits the route. */
typedef enum {
    RPKI_MATCHED,
    RPKI_WRONG_AS, /* also where both are AS 0 */
    RPKI_TOO_LONG  /* whatever the AS */
} rpki_match_t;

typedef struct rpki_origin_index rpki_origin_index_t;

/* Add all payloads, finish it, and then validate, from any number of threads. */
rpki_origin_index_t *rpki_origin_index_create(apr_pool_t *pool);
void rpki_origin_index_add(rpki_origin_index_t *index, const rpki_origin_t *payload);
void rpki_origin_index_finish(rpki_origin_index_t *index); /* of equal ones, the first stays */

/* Until it is finished, this counts equal payloads too. */
size_t rpki_origin_index_count(const rpki_origin_index_t *index);

/* Of a finished index: its payloads by family, prefix, maximum length and AS. */
rpki_origin_t rpki_origin_index_get(const rpki_origin_index_t *index, size_t position);
size_t rpki_origin_index_added(const rpki_origin_index_t *index, size_t position); /* as below */
bool rpki_origin_index_has(const rpki_origin_index_t *index, const rpki_origin_t *payload);

/* The position of the first payload whose prefix is this one or sorts after it. */
size_t rpki_origin_index_seek(const rpki_origin_index_t *index, rpki_family_t family,
                              rpki_number_t address, unsigned length);

typedef struct {
    rpki_origin_t payload;
    rpki_match_t match;
    size_t position; /* for rpki_origin_index_get */
    size_t added;    /* how many were added before it */
} rpki_covering_t;

typedef void rpki_covering_visitor_t(void *context, const rpki_covering_t *covering);

/* The visitor, which may be NULL, is given each covering payload, the longest prefixes first. */
rpki_route_state_t rpki_route_validate(const rpki_origin_index_t *index, const rpki_route_t *route,
                                       rpki_covering_visitor_t *visitor, void *context);

const char *rpki_route_state_name(rpki_route_state_t state); /* "valid", "invalid", "not-found" */

#endif
