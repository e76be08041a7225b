/* RSA keys in a token. They are found by their modulus, so labels and ids are the operator's. */
#ifndef RPKI_CA_TOKEN_KEYS_H
#define RPKI_CA_TOKEN_KEYS_H

#include <openssl/evp.h>

#include "ca/keys/token.h"

/* The key is sensitive and cannot be extracted. Returns its public half, or NULL. */
EVP_PKEY *rpki_token_generate(rpki_token_t *token, apr_pool_t *pool, rpki_error_t *error);

/* Copies a private key in, on the same terms, unless it is there. */
bool rpki_token_import(rpki_token_t *token, EVP_PKEY *key, apr_pool_t *pool, rpki_error_t *error);

/* RSASSA-PKCS1-v1_5 of a DigestInfo. `id` is that of `public_key`. */
bool rpki_token_sign(rpki_token_t *token, EVP_PKEY *public_key, const rpki_key_id_t *id,
                     rpki_bytes_t input, rpki_bytes_t *signature, apr_pool_t *pool,
                     rpki_error_t *error);

/* A key that is not there is no failure. */
bool rpki_token_destroy(rpki_token_t *token, EVP_PKEY *public_key, apr_pool_t *pool,
                        rpki_error_t *error);

#endif
