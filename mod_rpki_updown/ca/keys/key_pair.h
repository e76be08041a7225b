/* RSA key pairs, through OpenSSL. Keys and bytes belong to the pool; NULL means failure. */
#ifndef RPKI_CA_KEY_PAIR_H
#define RPKI_CA_KEY_PAIR_H

#include <openssl/evp.h>

#include "lib/base/digest.h"

EVP_PKEY *rpki_key_generate(apr_pool_t *pool, rpki_error_t *error);

EVP_PKEY *rpki_key_from_pem(rpki_bytes_t pem, apr_pool_t *pool, rpki_error_t *error);
bool rpki_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool, rpki_error_t *error);

bool rpki_key_identify(EVP_PKEY *key, rpki_key_id_t *id, rpki_error_t *error);
bool rpki_key_public_info(EVP_PKEY *key, rpki_bytes_t *info, apr_pool_t *pool, rpki_error_t *error);

/* As it stands in subjects, file names and messages. */
const char *rpki_key_id_hex(const rpki_key_id_t *id, apr_pool_t *pool);

#endif
