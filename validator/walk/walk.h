/*
 * The top-down walk, breadth first. Threads read publication points side by side; resources are
 * then followed from issuer to subject in one fixed order, so the result never depends on timing.
 *
 * Anyone may certify another CA's key. So a point is read once, whoever names it, and an object
 * that lacks only resources waits to the end of the walk for a certificate that holds them.
 */
#ifndef RPKI_VALIDATOR_WALK_H
#define RPKI_VALIDATOR_WALK_H

#include "validator/walk/point.h"

/* A valid certification path, by the CA certificate at its end. */
typedef struct rpki_chain {
    const struct rpki_chain *parent; /* NULL for a trust anchor */
    const char *uri;
    rpki_key_id_t key_id;
    rpki_resources_t resources; /* with `inherit` resolved */
    rpki_time_t expires;
    unsigned depth;
    uint8_t anchor;
    bool own; /* its resources come through the certificates that the CAs name as their own */
} rpki_chain_t;

typedef struct {
    /* Gets each final verdict, one at a time. `issuer` is NULL for a trust anchor. */
    void (*observe)(void *context, const rpki_verdict_t *verdict, const rpki_chain_t *issuer);
    /* Whether to go on below a valid CA certificate. NULL always does. */
    bool (*descend)(void *context, const rpki_verdict_t *certificate);
    void *context;
    rpki_payloads_t *payloads; /* added to, unless NULL */
} rpki_observer_t;

typedef struct {
    /* A trust anchor fails with its certificate, and also with its own publication point. */
    bool anchor_valid[RPKI_MAX_ANCHORS];
    size_t points[RPKI_POINT_STATUS_COUNT];
} rpki_walk_result_t;

/* Chains live in the pool. A verdict lasts only while it is being observed. */
rpki_walk_result_t rpki_walk(const rpki_settings_t *settings, const rpki_observer_t *observer,
                             apr_pool_t *pool);

#endif
