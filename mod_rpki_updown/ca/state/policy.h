/* The issuance policy: its defaults, its bounds, and the dates that follow from it. */
#ifndef RPKI_CA_POLICY_H
#define RPKI_CA_POLICY_H

#include "ca/state/model.h"

extern const rpki_issuance_policy_t rpki_default_policy;

/* Refuses values that cannot work, alone or together, and names the directive. */
bool rpki_policy_check(const rpki_issuance_policy_t *policy, rpki_error_t *error);

rpki_time_t rpki_renewal_time(const rpki_issuance_policy_t *policy, rpki_time_t not_after);

/* `not_after` itself until it is time to renew: children ask again whenever it moves. */
rpki_time_t rpki_renewed_expiry(const rpki_issuance_policy_t *policy, rpki_time_t not_after,
                                rpki_time_t now);

/*
 * How many certificates a child has lately asked for. Each ends on the CRL until it expires, so a
 * child in a loop could otherwise grow the CRL past what relying parties accept.
 */
typedef struct {
    int64_t spent;
    rpki_time_t counted_at;
} rpki_allowance_t;

/* Takes one, unless they are used up. They come back evenly over a certificate's lifetime. */
bool rpki_allowance_spend(const rpki_issuance_policy_t *policy, rpki_allowance_t *allowance,
                          rpki_time_t now);

/* Whether something dated `then` shows that the clock has since stepped back. */
bool rpki_is_postdated(rpki_time_t then, rpki_time_t now);

#endif
