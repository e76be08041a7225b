/* The audit trail. */
#ifndef RPKI_CA_AUDIT_H
#define RPKI_CA_AUDIT_H

#include "ca/state/tx.h"

/* Adds to the audit trail, filling in the number, the time and the actor. */
void rpki_audit(const rpki_tx_t *tx, rpki_event_t event);

/* The number of the latest entry. */
int64_t rpki_audit_count(const rpki_tx_t *tx);

typedef struct {
    const char *child; /* or NULL */
    rpki_time_t since; /* or 0 */
    size_t limit;      /* only the latest so many; 0 for all */
} rpki_audit_query_t;

/* An array of rpki_event_t, oldest first. */
bool rpki_audit_search(rpki_ca_t *ca, const rpki_audit_query_t *query, apr_array_header_t **events,
                       apr_pool_t *pool, rpki_error_t *error);

#endif
