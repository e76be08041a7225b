/* The steps from a trust anchor down to one object, put together from a survey. */
#ifndef RPKI_VALIDATOR_TRACED_PATH_H
#define RPKI_VALIDATOR_TRACED_PATH_H

#include "validator/check/partial_walk.h"

typedef struct {
    const rpki_verdict_t *verdict;
    const rpki_chain_t *issuer; /* NULL for a trust anchor, and below a step that failed */
    bool is_anchor;
    bool reached;
} rpki_trail_step_t;

typedef struct {
    apr_array_header_t *steps; /* of rpki_trail_step_t, from the top; the last is the object */
    bool valid;
    bool conclusive; /* false if a path that the object does not name might yet make it valid */
} rpki_trail_t;

/* It lives in the pool. */
rpki_trail_t rpki_trail_trace(const rpki_survey_t *survey, const apr_array_header_t *ascent,
                              const rpki_settings_t *settings, apr_pool_t *pool);

#endif
