/*
 * A router gets one list of providers for each customer, the union of all its ASPAs. So the verdict
 * on each waits for the end of the walk (draft-ietf-sidrops-aspa-profile section 5.5).
 */
#ifndef RPKI_VALIDATOR_ASPA_UNION_H
#define RPKI_VALIDATOR_ASPA_UNION_H

#include <apr_tables.h>

#include "validator/walk/chain.h"

typedef struct {
    rpki_verdict_t *verdict; /* valid so far */
    const rpki_chain_t *issuer;
    rpki_time_t expires;
} rpki_held_aspa_t;

/* Gives the observer the verdicts and the payloads of all those in the array, which it sorts. */
void rpki_aspa_union_release(apr_array_header_t *held, const rpki_policy_t *policy,
                             const rpki_observer_t *observer, apr_pool_t *scratch);

#endif
