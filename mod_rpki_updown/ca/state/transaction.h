/*
 * Runs a piece of work on the store, with no signing done while the store is locked.
 *
 * Work that needs a signature or a new key orders it and carries on as a rehearsal, which writes
 * nothing. The orders are filled outside the lock and the work runs again from the start, now
 * finding what it ordered, unless the store has changed so that it needs something else. So work
 * reads as a straight line, but must set its results anew each time and do nothing but use `tx`.
 */
#ifndef RPKI_CA_TRANSACTION_H
#define RPKI_CA_TRANSACTION_H

#include "ca/signing/signing.h"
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

/* Returns true to commit. Otherwise it has filled in `tx->error`, and nothing is kept. */
typedef bool rpki_work_t(const rpki_tx_t *tx, void *context);

bool rpki_transact(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
                   rpki_error_t *error);
bool rpki_transact_as(rpki_ca_t *ca, const char *actor, rpki_work_t *work, void *context,
                      apr_pool_t *pool, rpki_error_t *error);

/* For work that only reads, and promises nobody anything: it does not wait for the disk. */
bool rpki_peek(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
               rpki_error_t *error);

/* The same transaction with a pool of its own, which a long loop can clear. */
rpki_tx_t rpki_tx_scratch(const rpki_tx_t *tx);

bool rpki_tx_is_rehearsal(const rpki_tx_t *tx);

/*
 * Orders the certificate or signed object that `terms` describe, and chooses its serial and start.
 * What they point to must not be in a scratch pool. In a rehearsal `encoded` is empty. Fails if the
 * key is not loaded or the result breaks a rule.
 */
bool rpki_tx_sign(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_issued_t *issued,
                  rpki_bytes_t *encoded);

/* Orders the work's one new key, which is saved before the commit. If it fails, return at once. */
bool rpki_tx_new_key(const rpki_tx_t *tx, rpki_key_id_t *id);

/* Has a private key destroyed after the commit. */
void rpki_tx_destroy_key(const rpki_tx_t *tx, const rpki_key_id_t *id);

#endif
