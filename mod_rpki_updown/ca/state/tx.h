/* What a piece of work is given. ca/state/transaction.h runs it. */
#ifndef RPKI_CA_TX_H
#define RPKI_CA_TX_H

#include "ca/state/ca.h"
#include "store/store.h"

typedef struct {
    size_t issued;
    size_t revoked;
} rpki_tally_t;

typedef struct {
    rpki_ca_t *ca;
    rpki_txn_t *txn;
    apr_pool_t *pool;
    rpki_error_t *error;
    rpki_time_t now; /* the same in every run */
    const char *actor;
    rpki_authority_t authority;
    rpki_issuance_policy_t policy;
    rpki_tally_t *tally;
    struct rpki_orders *orders;
} rpki_tx_t;

/* The same transaction with a pool of its own, which a long loop can clear. */
rpki_tx_t rpki_tx_scratch(const rpki_tx_t *tx);

#endif
