/*
 * Follows resources from issuer to subject (RFC 6487 section 7.1), in one thread at a time.
 *
 * Anyone may certify another CA's key, so several paths may lead to one CA. Its publication point
 * is read once all the same. Its objects are tried first on the certificate that they name as the
 * CA's own, and one that lacks only resources waits for a path that holds them. Each object has to
 * fit one path: the resources of two are never added up.
 */
#ifndef RPKI_VALIDATOR_DELEGATION_H
#define RPKI_VALIDATOR_DELEGATION_H

#include "validator/walk/point.h"

/* A valid certification path, by the CA certificate at its end. */
typedef struct rpki_chain {
    const struct rpki_chain *parent; /* NULL for a trust anchor */
    const char *uri;
    rpki_resources_t resources; /* with `inherit` resolved */
    rpki_time_t expires;
    rpki_key_id_t key_id;
    unsigned depth;
    uint8_t anchor;
    bool own; /* its resources come through the certificates that the CAs name as their own */
} rpki_chain_t;

typedef struct {
    /* Gets each final verdict, which lasts for the call. `issuer` is NULL for a trust anchor. */
    void (*observe)(void *context, const rpki_verdict_t *verdict, const rpki_chain_t *issuer);
    /* Whether to go on below a valid CA certificate. NULL always does. */
    bool (*descend)(void *context, const rpki_verdict_t *certificate);
    void *context;
    rpki_payloads_t *payloads; /* added to, unless NULL */
} rpki_observer_t;

/* A CA that has been reached. None of this changes before its point is added. */
typedef struct {
    rpki_hash_t identity;
    const rpki_authority_t *authority;
    rpki_chain_t first;
} rpki_subject_t;

typedef struct rpki_delegation rpki_delegation_t;

/* Each new CA becomes a job for the queue, as an rpki_subject_t. All of it lives in the pool. */
rpki_delegation_t *rpki_delegation_create(const rpki_settings_t *settings,
                                          const rpki_observer_t *observer, rpki_work_queue_t *queue,
                                          apr_pool_t *pool);

/* NULL if the anchor is invalid. */
const rpki_subject_t *rpki_delegation_add_anchor(rpki_delegation_t *delegation,
                                                 rpki_verdict_t *anchor, uint8_t index);

void rpki_delegation_add_point(rpki_delegation_t *delegation, rpki_subject_t *subject,
                               const rpki_point_t *point);

/*
 * For when no job is left: CAs whose own certificate has not turned up make do with the others.
 * False if there were none, and then all that is still waiting has been refused.
 */
bool rpki_delegation_settle(rpki_delegation_t *delegation);

#endif
