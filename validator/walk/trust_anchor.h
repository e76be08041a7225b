/* Finds and checks what a trust anchor stands for (RFC 8630 section 3, draft-10 section 6.1). */
#ifndef RPKI_VALIDATOR_TRUST_ANCHOR_H
#define RPKI_VALIDATOR_TRUST_ANCHOR_H

#include "validator/point/settings.h"
#include "validator/point/verdict.h"

#define RPKI_END_OF_TIME 253402300799 /* 9999-12-31T23:59:59Z, as in RFC 5280 section 4.1.2.5 */

/* Under --sync, starts fetching its certificate, so that no anchor waits for another. */
void rpki_trust_anchor_prefetch(const rpki_anchor_t *anchor, const rpki_settings_t *settings);

/* The verdict lives in the pool. If it is valid, it has an authority. */
rpki_verdict_t *rpki_trust_anchor_examine(const rpki_anchor_t *anchor,
                                          const rpki_settings_t *settings, apr_pool_t *pool);

#endif
