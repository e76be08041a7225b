/* Public keys, and the checking of RSA signatures, which OpenSSL does. */
#ifndef RPKI_LIB_PUBLIC_KEY_H
#define RPKI_LIB_PUBLIC_KEY_H

#include "lib/base/digest.h"
#include "lib/encoding/x509.h"

typedef struct {
    rpki_bytes_t info; /* the whole SubjectPublicKeyInfo */
    rpki_bytes_t algorithm;
    rpki_key_id_t id;
    rpki_bytes_t modulus; /* this and the exponent are absent unless it is well-formed RSA */
    rpki_bytes_t exponent;
} rpki_public_key_t;

/* A key that is ready to check many signatures, in any number of threads. */
typedef struct rsa_st rpki_verifier_t;

rpki_public_key_t rpki_public_key_read(rpki_der_t *der);
/* The same for a SubjectPublicKeyInfo that stands alone. */
rpki_public_key_t rpki_public_key_decode(rpki_bytes_t info, rpki_findings_t *findings);

size_t rpki_public_key_modulus_bits(const rpki_public_key_t *key);
bool rpki_public_key_is_p256(const rpki_public_key_t *key, apr_pool_t *pool);

/* It lives in the pool. NULL unless the key is RSA. */
rpki_verifier_t *rpki_verifier_create(const rpki_public_key_t *key, apr_pool_t *pool);

/* RSA with SHA-256, SHA-384 or SHA-512. No other algorithm verifies, nor does a NULL verifier. */
bool rpki_verify(rpki_verifier_t *verifier, const rpki_signature_t *signature);

#endif
