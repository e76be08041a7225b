/*
 * An open CA directory: keys/, db/ and publish/. Threads may share one.
 *
 * Throughout ca/, results live in the pool that is passed, and a call that changes something has
 * either committed all of it, with its audit trail, or none.
 */
#ifndef RPKI_CA_CA_H
#define RPKI_CA_CA_H

#include <sys/types.h>

#include <apr_tables.h>

#include "ca/keys/signer.h"
#include "ca/state/model.h"
#include "ca/state/policy.h"
#include "protocol/cms/identity.h"

typedef struct rpki_ca rpki_ca_t;

/*
 * For httpd's parent, which touches neither the keys nor the store. Each worker then calls
 * rpki_ca_attach once, with the callers' end of the signer's door, a limit for each wait for the
 * store or the signer, and a pool that ends when it does. The policy is recorded in the store by
 * the worker's first transaction, such as that of rpki_ca_announce.
 */
bool rpki_ca_load(const char *directory, const rpki_issuance_policy_t *policy, rpki_ca_t **ca,
                  apr_pool_t *pool, rpki_error_t *error);
void rpki_ca_attach(rpki_ca_t *ca, int door, rpki_time_t timeout, apr_pool_t *pool);
bool rpki_ca_announce(rpki_ca_t *ca, apr_pool_t *pool, rpki_error_t *error);

/*
 * For the operator's tool: forks a signer, and then, if it is root, becomes the
 * store's owner for good. So open the operator's files first, and call it once, with no threads
 * running. `actor` goes into the audit trail. Destroy the pool to close the store.
 */
bool rpki_ca_open(const char *directory, const char *actor, rpki_ca_t **ca, apr_pool_t *pool,
                  rpki_error_t *error);

/* The same, for the commands whose signer needs other powers than to operate. */
bool rpki_ca_open_with(const char *directory, const char *actor, const rpki_signer_powers_t *powers,
                       rpki_ca_t **ca, apr_pool_t *pool, rpki_error_t *error);

/*
 * Makes a new CA, with its identity, and opens it as above. A NULL `user` means the caller, and a
 * NULL `key_store` means key files.
 */
bool rpki_ca_init(const char *directory, const char *user, const char *key_store,
                  const rpki_authority_t *authority, const char *actor, rpki_ca_t **ca,
                  apr_pool_t *pool, rpki_error_t *error);

/* Lets it start threads to sign with. The operator's tool does; a worker of httpd must not. */
void rpki_ca_use_all_cores(rpki_ca_t *ca);

/* Hears of each object that a transaction has had signed: in any thread, but in one at a time. */
typedef struct {
    void (*show)(size_t done, size_t total, void *context);
    void *context;
} rpki_signing_progress_t;

void rpki_ca_watch_signing(rpki_ca_t *ca, rpki_signing_progress_t progress);

bool rpki_ca_authority(rpki_ca_t *ca, rpki_authority_t *authority, apr_pool_t *pool,
                       rpki_error_t *error);

/* What signs our up-down messages. It belongs to the CA. */
bool rpki_ca_signer(rpki_ca_t *ca, rpki_signer_t **signer, apr_pool_t *pool, rpki_error_t *error);

#endif
