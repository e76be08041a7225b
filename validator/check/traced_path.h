/* The steps from a trust anchor down to one object, put together from a partial walk. */
#ifndef RPKI_VALIDATOR_TRACED_PATH_H
#define RPKI_VALIDATOR_TRACED_PATH_H

#include "validator/check/partial_walk.h"

typedef struct {
    const rpki_verdict_t *verdict;
    const rpki_chain_t *issuer; /* NULL for a trust anchor, and below a step that failed */
    bool is_anchor;
    bool reached;
    bool is_replaced; /* a manifest that failed, and for which the last good copy stands in */
} rpki_path_step_t;

typedef struct {
    apr_array_header_t *steps; /* of rpki_path_step_t, from the top; the last is the object */
    bool valid;
    bool conclusive; /* false if a path that the object does not name might yet make it valid */
} rpki_traced_path_t;

/* It lives in the pool. */
rpki_traced_path_t rpki_path_trace(const rpki_partial_walk_t *walk,
                                   const apr_array_header_t *aia_chain,
                                   const rpki_settings_t *settings, apr_pool_t *pool);

/* The same for an object that the walk has a verdict on. */
rpki_traced_path_t rpki_path_trace_walked(const rpki_partial_walk_t *walk,
                                          const rpki_walked_object_t *walked,
                                          const rpki_settings_t *settings, apr_pool_t *pool);

#endif
