/* A key that OpenSSL can sign with as with any other, though only the signer has its private half.
 */
#ifndef RPKI_CA_REMOTE_KEY_H
#define RPKI_CA_REMOTE_KEY_H

#include <openssl/evp.h>

#include "ca/keys/signer_client.h"

/* From its RSAPublicKey. The pool's allocator must have a mutex, and nothing may refer to the key
 * once the pool is gone. NULL on failure. */
EVP_PKEY *rpki_remote_key(rpki_signer_client_t *client, const char *name, rpki_bytes_t public_bits,
                          apr_pool_t *pool, rpki_error_t *error);

#endif
