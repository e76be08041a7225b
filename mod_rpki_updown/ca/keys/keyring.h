/* A CA's keys as the rest of it sees them: through the signer. Threads may share one. */
#ifndef RPKI_CA_KEYRING_H
#define RPKI_CA_KEYRING_H

#include <openssl/evp.h>

#include "ca/keys/signer_client.h"
#include "lib/base/digest.h"

typedef struct rpki_keyring rpki_keyring_t;

/* `door` is the callers' end, and stays the caller's. `timeout` is for each call. */
rpki_keyring_t *rpki_keyring_create(int door, rpki_time_t timeout, apr_pool_t *pool);

/*
 * The keys belong to the keyring, and each signature with one is a call to the signer. Finding one
 * takes a call only the first time, and never involves a token. `find` gives NULL for a key that
 * cannot be had; the others say why.
 */
EVP_PKEY *rpki_keyring_find(rpki_keyring_t *keyring, const rpki_key_id_t *id);
EVP_PKEY *rpki_keyring_require(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                               rpki_error_t *error);
EVP_PKEY *rpki_keyring_identity(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error);

/* What signs messages and TLS now. With a key store, that is another each day, and is held here. */
EVP_PKEY *rpki_keyring_message_key(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error);

/* `has` looks only at the key's file. `prove` has its token sign, too, and its error's code is
 * EACCES if the keys are another user's. */
bool rpki_keyring_has(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                      rpki_error_t *error);
bool rpki_keyring_prove(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                        rpki_error_t *error);

/* The rest need a signer with the power for them, and return when the change is on disk. */
bool rpki_keyring_generate_named(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                                 rpki_error_t *error);
bool rpki_keyring_generate(rpki_keyring_t *keyring, rpki_key_id_t *id, apr_pool_t *pool,
                           rpki_error_t *error);
bool rpki_keyring_destroy(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                          rpki_error_t *error);

/* Replaces a key's name by the next. Before the first and after the last is "". */
bool rpki_keyring_next(rpki_keyring_t *keyring, const char **name, apr_pool_t *pool,
                       rpki_error_t *error);

/* Fails, naming it, if a token's PIN file is open to other users. */
bool rpki_keyring_check_pin_files(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error);

/* Gives the key file that comes after `*name`. Before the first and after the last is "". */
bool rpki_keyring_export(rpki_keyring_t *keyring, const char **name, rpki_bytes_t *contents,
                         apr_pool_t *pool, rpki_error_t *error);
bool rpki_keyring_add(rpki_keyring_t *keyring, const char *name, rpki_bytes_t contents,
                      apr_pool_t *pool, rpki_error_t *error);

/* Has new keys made in the signer's `new_store`. The remarks are lines for the operator. */
bool rpki_keyring_adopt_store(rpki_keyring_t *keyring, const char **remarks, apr_pool_t *pool,
                              rpki_error_t *error);

#endif
