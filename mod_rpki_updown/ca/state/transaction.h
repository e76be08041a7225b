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

#include "ca/state/records.h"

/* Returns true to commit. Otherwise it has filled in `tx->error`, and nothing is kept. */
typedef bool rpki_work_t(const rpki_tx_t *tx, void *context);

bool rpki_transact(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
                   rpki_error_t *error);
bool rpki_transact_as(rpki_ca_t *ca, const char *actor, rpki_work_t *work, void *context,
                      apr_pool_t *pool, rpki_error_t *error);

/* The same, with something to do while the commit goes to disk: see rpki_meanwhile_t. */
bool rpki_transact_and(rpki_ca_t *ca, const char *actor, rpki_work_t *work,
                       void (*meanwhile)(void *context), void *context, apr_pool_t *pool,
                       rpki_error_t *error);

/* For work that only reads, and promises nobody anything: it does not wait for the disk. */
bool rpki_peek(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
               rpki_error_t *error);

#endif
