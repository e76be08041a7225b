/*
 * The top-down walk, breadth first. Threads read publication points side by side, and their results
 * are taken up in one fixed order, so that what the observer sees never depends on timing.
 */
#ifndef RPKI_VALIDATOR_WALK_H
#define RPKI_VALIDATOR_WALK_H

#include "validator/walk/delegation.h"

typedef struct {
    /* A trust anchor fails with its certificate, and also with its own publication point. */
    bool anchor_valid[RPKI_MAX_ANCHORS];
    /* A checksum of the keys of the CAs whose points failed under it, and 0 if none did. */
    int64_t failed_points[RPKI_MAX_ANCHORS];
    size_t points[RPKI_POINT_STATUS_COUNT];
    size_t recalled; /* the valid points whose result the cache remembered */
} rpki_walk_result_t;

/* The observer is called by one thread at a time. The chains that it is given live in the pool. */
rpki_walk_result_t rpki_walk(const rpki_settings_t *settings, const rpki_observer_t *observer,
                             apr_pool_t *pool);

#endif
