/* The private keys in DIR/keys, each a PEM file. Only the operator's tool adds or destroys any. */
#ifndef RPKI_CA_KEYRING_H
#define RPKI_CA_KEYRING_H

#include <apr_tables.h>
#include <openssl/evp.h>

#include "lib/base/digest.h"

/* The keys of our identity. A class's key is named by its key identifier, in hex. */
#define RPKI_IDENTITY_KEY "identity"
#define RPKI_SIGNING_KEY "signing"

typedef struct {
    const char *name;
    rpki_key_id_t id;
    EVP_PKEY *key;
} rpki_private_key_t;

typedef struct {
    const char *directory;
    apr_pool_t *pool;
    apr_array_header_t *keys; /* of rpki_private_key_t */
    struct rpki_key_writer *key_writer;
    rpki_error_t *load_failure; /* why there are no keys, for whoever comes to need one */
} rpki_keyring_t;

rpki_keyring_t *rpki_keyring_create(const char *directory, apr_pool_t *pool);

/* Reads the keys that it does not have yet. */
bool rpki_keyring_load(rpki_keyring_t *keyring, rpki_error_t *error);

/* The keys belong to the keyring. `find` gives NULL for one that is not loaded; the others say why.
 */
EVP_PKEY *rpki_keyring_find(const rpki_keyring_t *keyring, const rpki_key_id_t *id);
EVP_PKEY *rpki_keyring_require(const rpki_keyring_t *keyring, const rpki_key_id_t *id,
                               apr_pool_t *pool, rpki_error_t *error);
EVP_PKEY *rpki_keyring_require_named(const rpki_keyring_t *keyring, const char *name,
                                     rpki_error_t *error);

/* These return when the change is on disk. A NULL `name` makes it a class's key. */
bool rpki_keyring_add(rpki_keyring_t *keyring, const char *name, rpki_bytes_t pem, apr_pool_t *pool,
                      rpki_error_t *error);
bool rpki_keyring_generate_named(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                                 rpki_error_t *error);
bool rpki_keyring_generate(rpki_keyring_t *keyring, rpki_key_id_t *id, apr_pool_t *pool,
                           rpki_error_t *error);
bool rpki_keyring_destroy(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                          rpki_error_t *error);

#endif
