/* Working through the reviews that are due, in batches short enough to let requests in between. */
#ifndef RPKI_CA_REVIEWS_H
#define RPKI_CA_REVIEWS_H

#include "ca/maintenance/upkeep.h"
#include "store/store.h"

/* How far a round has come. It passes each review once, even one that must stay for later. */
typedef struct {
    rpki_scan_t position;
    bool more;
} rpki_review_round_t;

rpki_review_round_t rpki_review_round(apr_pool_t *pool);

/* Goes on for about `seconds`, or until none is due or `options` say to stop. Adds to `result`. */
bool rpki_review_for(rpki_ca_t *ca, rpki_review_round_t *round, rpki_time_t seconds,
                     const rpki_upkeep_options_t *options, rpki_upkeep_result_t *result,
                     apr_pool_t *pool, rpki_error_t *error);

#endif
