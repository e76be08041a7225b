/* What the operator chose for one walk. It does not change while the walk runs. */
#ifndef RPKI_VALIDATOR_SETTINGS_H
#define RPKI_VALIDATOR_SETTINGS_H

#include "lib/rules/findings.h"
#include "validator/anchor/anchor.h"
#include "validator/cache/cache.h"
#include "validator/mirror/mirror.h"
#include "validator/sync/sync.h"

typedef struct {
    rpki_anchors_t anchors;
    rpki_policy_t policy;
    rpki_time_t now;
    bool time_is_given; /* if not, `now` is the start of the run */
    unsigned max_depth; /* CA certificates below the trust anchor */
    unsigned jobs;
    const rpki_mirror_t *mirror;
    const rpki_cache_t *cache; /* or NULL */
    rpki_sync_t *sync;         /* or NULL */
} rpki_settings_t;

#endif
