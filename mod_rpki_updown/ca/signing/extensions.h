/* The extensions of RFC 6487 sections 4.8 and 5, built with OpenSSL, which keeps the reasons. */
#ifndef RPKI_CA_EXTENSIONS_H
#define RPKI_CA_EXTENSIONS_H

#include <openssl/x509.h>

#include "ca/signing/signing.h"

bool rpki_extensions_add(X509 *certificate, const rpki_terms_t *terms, bool self_signed,
                         apr_pool_t *pool);
bool rpki_crl_extensions_add(X509_CRL *crl, const rpki_key_id_t *issuer, int64_t number,
                             apr_pool_t *pool);

/* The DER value of a Subject Information Access extension, in the pool. Absent on failure. */
rpki_bytes_t rpki_sia_of_ca(const char *repository_url, const char *manifest_url, apr_pool_t *pool);
rpki_bytes_t rpki_sia_of_object(const char *object_url, apr_pool_t *pool);

#endif
