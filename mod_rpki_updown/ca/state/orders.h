/* The signatures and keys that a piece of work needs, made while the store is not locked. */
#ifndef RPKI_CA_ORDERS_H
#define RPKI_CA_ORDERS_H

#include "ca/signing/signing.h"
#include "ca/state/tx.h"

/* Whether the work has ordered something that is not made yet. Such a run writes nothing. */
bool rpki_tx_is_rehearsal(const rpki_tx_t *tx);

/*
 * Orders the certificate or signed object that `terms` describe, and chooses its serial and start.
 * What they point to must not be in a scratch pool. In a rehearsal `encoded` is empty. Fails if the
 * key cannot sign or the result breaks a rule.
 */
bool rpki_tx_sign(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_issued_t *issued,
                  rpki_bytes_t *encoded);

/* Orders the work's one new key, which is saved before the commit. If it fails, return at once. */
bool rpki_tx_new_key(const rpki_tx_t *tx, rpki_key_id_t *id);

/* Has a private key destroyed after the commit. */
void rpki_tx_destroy_key(const rpki_tx_t *tx, const rpki_key_id_t *id);

/* The rest is for whoever runs the work. The orders last for all its runs, in the pool. */
struct rpki_orders *rpki_orders_create(apr_pool_t *pool);
void rpki_orders_begin_run(struct rpki_orders *orders);
bool rpki_orders_fill(const rpki_tx_t *tx);
bool rpki_orders_destroy_keys(const rpki_tx_t *tx);

#endif
