/*
 * Requests for resource certificates (draft-10 section 5, RFC 6487 section 6). Results live in the
 * pool.
 */
#ifndef RPKI_PROTOCOL_CERTIFICATE_REQUEST_H
#define RPKI_PROTOCOL_CERTIFICATE_REQUEST_H

#include <openssl/evp.h>

#include "lib/base/digest.h"
#include "lib/objects/conformance.h"
#include "protocol/dialect/dialect.h"

/* All that an issuer takes from a request. */
typedef struct {
    rpki_bytes_t public_key_info; /* the DER SubjectPublicKeyInfo */
    rpki_key_id_t key_id;
    bool is_ca;
    rpki_bytes_t sia; /* the DER value of the extension; absent only for a draft end entity */
} rpki_certificate_request_t;

/* Checks proof of possession and every rule of the profile. The error's code is 1203. */
bool rpki_pkcs10_decode(rpki_bytes_t der, rpki_profile_t profile, rpki_dialect_t dialect,
                        rpki_certificate_request_t *request, apr_pool_t *pool, rpki_error_t *error);

/* Whether the DER has the shape of a CRMF request rather than of a PKCS#10. */
bool rpki_is_crmf(rpki_bytes_t der, apr_pool_t *pool);

/*
 * The same for CRMF (draft-10 section 5.2). `authenticator` is set to the Authenticator control, or
 * to NULL if there is none; comparing it with the agreed one is the caller's job.
 */
bool rpki_crmf_decode(rpki_bytes_t der, rpki_profile_t profile, rpki_certificate_request_t *request,
                      const char **authenticator, apr_pool_t *pool, rpki_error_t *error);

/* A request for a CA certificate. `notify_uri` may be NULL. */
bool rpki_pkcs10_encode(EVP_PKEY *key, const char *repository_uri, const char *manifest_uri,
                        const char *notify_uri, rpki_bytes_t *der, apr_pool_t *pool,
                        rpki_error_t *error);

#endif
