/*
 * Our own identity in the business PKI: a self-signed anchor, and under it the certificate and CRL
 * that go with each message. Results live in the pool.
 */
#ifndef RPKI_PROTOCOL_IDENTITY_H
#define RPKI_PROTOCOL_IDENTITY_H

#include <openssl/evp.h>

#include "lib/base/bytes.h"
#include "lib/base/timestamp.h"

bool rpki_identity_make_anchor(EVP_PKEY *key, rpki_time_t now, rpki_bytes_t *anchor,
                               apr_pool_t *pool, rpki_error_t *error);

/* What signs messages. The certificate and key also serve as a TLS client's. */
typedef struct {
    EVP_PKEY *key;
    rpki_bytes_t key_id;
    rpki_bytes_t certificate;
    rpki_bytes_t crl;
} rpki_credentials_t;

/* May be shared by threads, and made before a fork. It borrows both keys. */
typedef struct rpki_signer rpki_signer_t;

bool rpki_signer_create(rpki_bytes_t anchor, EVP_PKEY *anchor_key, EVP_PKEY *signing_key,
                        rpki_signer_t **signer, apr_pool_t *pool, rpki_error_t *error);

/*
 * The certificate and CRL depend only on the keys and on the day, so every process derives the
 * same ones, nothing is stored and nobody has to renew them.
 */
bool rpki_signer_credentials(rpki_signer_t *signer, rpki_time_t now,
                             rpki_credentials_t *credentials, apr_pool_t *pool,
                             rpki_error_t *error);

#endif
