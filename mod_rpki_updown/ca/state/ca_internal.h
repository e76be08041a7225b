/* The inside of an open CA, for ca/ alone. */
#ifndef RPKI_CA_CA_INTERNAL_H
#define RPKI_CA_CA_INTERNAL_H

#include <stdatomic.h>

#include "ca/keys/keyring.h"
#include "ca/state/ca.h"
#include "store/store.h"

struct rpki_ca {
    const char *directory;
    const char *key_directory;
    const char *store_directory;
    const char *publish_directory;
    const char *actor;
    rpki_keyring_t *keyring;
    rpki_store_t *store;
    bool creating; /* being made, by init or restore, so the store may be empty */

    bool uses_all_cores;
    rpki_signing_progress_t progress;

    rpki_service_t *service; /* NULL in the operator's tool */
    atomic_bool announced;

    struct rpki_ca_identity *_Atomic identity;
    apr_pool_t *identity_pool; /* used only under the store's lock */
};

/*
 * Makes the directories of a new CA and opens it as rpki_ca_open does, with no keys and an empty
 * store. It is no CA until its authority record is committed.
 */
bool rpki_ca_prepare(const char *directory, const char *user, const char *actor, rpki_ca_t **ca,
                     apr_pool_t *pool, rpki_error_t *error);

#endif
