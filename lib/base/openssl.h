/* OpenSSL's objects, tied to pools. */
#ifndef RPKI_LIB_OPENSSL_H
#define RPKI_LIB_OPENSSL_H

#include <openssl/x509v3.h>

#include <openssl/cms.h>

#include "lib/base/bytes.h"
#include "lib/base/pool.h"

RPKI_OWNABLE(ASN1_INTEGER, ASN1_INTEGER_free)
RPKI_OWNABLE(ASN1_OBJECT, ASN1_OBJECT_free)
RPKI_OWNABLE(ASN1_STRING, ASN1_STRING_free)
RPKI_OWNABLE(ASN1_TIME, ASN1_TIME_free)
RPKI_OWNABLE(BIGNUM, BN_free)
RPKI_OWNABLE(BIO, BIO_free)
RPKI_OWNABLE(CMS_ContentInfo, CMS_ContentInfo_free)
RPKI_OWNABLE(EVP_PKEY, EVP_PKEY_free)
RPKI_OWNABLE(X509, X509_free)
RPKI_OWNABLE(X509_CRL, X509_CRL_free)
RPKI_OWNABLE(X509_EXTENSION, X509_EXTENSION_free)
RPKI_OWNABLE(X509_NAME, X509_NAME_free)
RPKI_OWNABLE(X509_REQ, X509_REQ_free)

/* The DER of an object, as in `rpki_openssl_encode(x, ASN1_ITEM_rptr(X509), pool)`, or absent. */
rpki_bytes_t rpki_openssl_encode(const void *object, const ASN1_ITEM *type, apr_pool_t *pool);

/* The reverse, owned by the pool. NULL if the bytes are anything but one whole such object. */
void *rpki_openssl_decode(rpki_bytes_t der, const ASN1_ITEM *type, apr_pool_t *pool);

#endif
