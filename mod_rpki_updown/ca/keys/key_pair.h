/* RSA key pairs, through OpenSSL. Keys and bytes belong to the pool; NULL means failure. */
#ifndef RPKI_CA_KEY_PAIR_H
#define RPKI_CA_KEY_PAIR_H

#include <openssl/evp.h>

#include "lib/base/digest.h"

enum {
    RPKI_KEY_BITS = 2048 /* RFC 7935 section 3 */
};

/* Overwrites a secret when the pool that holds it is cleared. */
void rpki_wipe_with(apr_pool_t *pool, rpki_bytes_t secret);

EVP_PKEY *rpki_key_generate(apr_pool_t *pool, rpki_error_t *error);

EVP_PKEY *rpki_key_from_pem(rpki_bytes_t pem, apr_pool_t *pool, rpki_error_t *error);
bool rpki_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool, rpki_error_t *error);

EVP_PKEY *rpki_public_key_from_pem(rpki_bytes_t pem, apr_pool_t *pool, rpki_error_t *error);
bool rpki_public_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool,
                            rpki_error_t *error);

/* Numbers are big-endian. One is named as in OSSL_PKEY_PARAM_RSA_N, and wiped with the pool. */
EVP_PKEY *rpki_key_from_numbers(rpki_bytes_t modulus, rpki_bytes_t exponent, apr_pool_t *pool,
                                rpki_error_t *error);
rpki_bytes_t rpki_key_number(const EVP_PKEY *key, const char *name, apr_pool_t *pool);

/* Of input that is hashed already. `padding` is OpenSSL's; verifying takes PKCS #1 v1.5. */
bool rpki_key_sign(EVP_PKEY *key, int padding, rpki_bytes_t input, rpki_bytes_t *signature,
                   apr_pool_t *pool, rpki_error_t *error);
bool rpki_key_verifies(EVP_PKEY *key, rpki_bytes_t input, rpki_bytes_t signature);

/* The RSAPublicKey, and the SubjectPublicKeyInfo around it. */
bool rpki_key_public_bits(EVP_PKEY *key, rpki_bytes_t *bits, apr_pool_t *pool, rpki_error_t *error);
bool rpki_key_public_info(EVP_PKEY *key, rpki_bytes_t *info, apr_pool_t *pool, rpki_error_t *error);

bool rpki_key_identify(EVP_PKEY *key, rpki_key_id_t *id, rpki_error_t *error);

/* As it stands in subjects, file names and messages. */
const char *rpki_key_id_hex(const rpki_key_id_t *id, apr_pool_t *pool);

#endif
