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

#include "ca/state/model.h"
#include "ca/state/policy.h"
#include "protocol/cms/identity.h"

typedef struct rpki_ca rpki_ca_t;

/*
 * For httpd, before it drops privileges: reads the private keys, and leaves the store alone.
 * Each worker then calls rpki_ca_attach once, with a pool that ends when it does. The policy is
 * recorded in the store by the worker's first transaction, such as that of rpki_ca_announce.
 */
bool rpki_ca_load(const char *directory, const rpki_issuance_policy_t *policy, rpki_ca_t **ca,
                  apr_pool_t *pool, rpki_error_t *error);
void rpki_ca_attach(rpki_ca_t *ca, rpki_time_t store_timeout, apr_pool_t *pool);
bool rpki_ca_announce(rpki_ca_t *ca, apr_pool_t *pool, rpki_error_t *error);

/*
 * For the operator's tool: reads the private keys if it may, and then, if it is root, becomes the
 * store's owner for good. So open the operator's files first, and call it once, with no threads
 * running. `actor` goes into the audit trail. Destroy the pool to close the store.
 */
bool rpki_ca_open(const char *directory, const char *actor, rpki_ca_t **ca, apr_pool_t *pool,
                  rpki_error_t *error);

/* Makes a new CA, with its identity, and opens it as above. A NULL `user` means the caller. */
bool rpki_ca_init(const char *directory, const char *user, const rpki_authority_t *authority,
                  const char *actor, rpki_ca_t **ca, apr_pool_t *pool, rpki_error_t *error);

bool rpki_ca_authority(rpki_ca_t *ca, rpki_authority_t *authority, apr_pool_t *pool,
                       rpki_error_t *error);

/* What signs our up-down messages. It belongs to the CA. */
bool rpki_ca_signer(rpki_ca_t *ca, rpki_signer_t **signer, apr_pool_t *pool, rpki_error_t *error);

#endif
