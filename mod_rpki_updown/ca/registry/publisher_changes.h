/* The publishes and withdraws of one query (RFC 8181 section 2.2). Errors have the RFC's codes. */
#ifndef RPKI_CA_PUBLISHER_CHANGES_H
#define RPKI_CA_PUBLISHER_CHANGES_H

#include "ca/state/tx.h"
#include "protocol/publication.h"

typedef struct {
    const rpki_pdu_t *pdu;
    const char *path;
    rpki_hash_t hash; /* of its contents */
} rpki_change_t;

typedef struct {
    rpki_change_t *items;
    size_t count;
    const char *failed_tag; /* after a failure, that of the PDU at fault */
} rpki_changes_t;

/* All that needs no store, so that nobody waits for it. */
bool rpki_changes_prepare(const rpki_query_t *query, const char *repository, const char *handle,
                          rpki_changes_t *changes, apr_pool_t *pool, rpki_error_t *error);

/*
 * In order, so each PDU sees the effect of those before it; folders and the quota are judged by the
 * outcome. It updates `use`, which the caller saves. After a failure, nothing may be committed.
 */
bool rpki_changes_apply(const rpki_tx_t *tx, const rpki_publisher_t *publisher,
                        rpki_changes_t *changes, rpki_publisher_use_t *use);

#endif
