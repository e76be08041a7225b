/*
 * CMS signed-data (RFC 5652 section 5) for OpenSSL's ASN.1 engine, private to the cms*.c files.
 * OpenSSL's own CMS type hides the versions and digest lists that RFC 6492 constrains, and decodes
 * every enclosed key the slow way (see signature.h).
 */
#ifndef RPKI_PROTOCOL_SIGNED_DATA_H
#define RPKI_PROTOCOL_SIGNED_DATA_H

#include <openssl/pkcs7.h>

#include "protocol/cms/bpki.h"
#include "protocol/cms/cms.h"

enum {
    RPKI_CMS_VERSION = 3,
    RPKI_MAX_CMS_CERTIFICATES = 8, /* and as many CRLs */
    RPKI_MAX_CMS_ELEMENTS = 100000
};

typedef struct {
    int32_t version;
    PKCS7_ISSUER_AND_SERIAL *issuer_and_serial; /* the signer is named by this or by the next */
    ASN1_OCTET_STRING *key_id;
    X509_ALGOR *digest_algorithm;
    STACK_OF(X509_ATTRIBUTE) * signed_attributes;
    X509_ALGOR *signature_algorithm;
    ASN1_OCTET_STRING *signature;
    STACK_OF(X509_ATTRIBUTE) * unsigned_attributes;
} rpki_signer_info_t;

DEFINE_STACK_OF(rpki_signer_info_t)

typedef struct {
    ASN1_OBJECT *type;
    ASN1_OCTET_STRING *octets;
} rpki_encapsulated_t;

typedef struct {
    int32_t version;
    STACK_OF(X509_ALGOR) * digest_algorithms;
    rpki_encapsulated_t *content;
    STACK_OF(ASN1_TYPE) * certificates;
    STACK_OF(ASN1_TYPE) * crls;
    STACK_OF(rpki_signer_info_t) * signers;
} rpki_signed_data_t;

typedef struct {
    ASN1_OBJECT *type;
    rpki_signed_data_t *data;
} rpki_content_info_t;

DECLARE_ASN1_ITEM(rpki_signer_info_t)
DECLARE_ASN1_ITEM(rpki_content_info_t)

struct rpki_cms_parts {
    rpki_bytes_t encoded;
    const rpki_content_info_t *info;
    const rpki_signer_info_t *signer_info;
    rpki_bpki_certificate_t *certificates[RPKI_MAX_CMS_CERTIFICATES];
    size_t certificate_count;
    rpki_bpki_certificate_t *signer; /* one of those */
    X509_CRL *crls[RPKI_MAX_CMS_CERTIFICATES];
    const rpki_signed_t *crl_shells[RPKI_MAX_CMS_CERTIFICATES];
    size_t crl_count;

    /* Set by rpki_cms_verify. */
    rpki_bpki_certificate_t *anchor;
    rpki_dialect_t dialect;
    rpki_revoked_t revoked;
    /* For each CRL, the anchor or the valid CA whose key signed it, or NULL. */
    const rpki_bpki_certificate_t *crl_issuers[RPKI_MAX_CMS_CERTIFICATES];

    bool from_tls_client; /* set by rpki_cms_verify_tls_client */
};

/* The value of a signed attribute, if there is exactly one and it has this ASN.1 type. */
const void *rpki_signed_attribute(const rpki_signer_info_t *signer_info, int nid, int type);

bool rpki_is_binary_signing_time(X509_ATTRIBUTE *attribute);

/* The error stands for a parent. For a child it becomes a warning, and the result is true. */
bool rpki_cms_tolerate(const rpki_cms_policy_t *policy, const rpki_error_t *error);

/* RFC 6492 section 3.1.2, test 1; or the little that the 2007 draft asks. */
bool rpki_cms_check_profile(const struct rpki_cms_parts *parts, const rpki_cms_policy_t *policy,
                            apr_pool_t *pool, rpki_error_t *error);

/* Notes which of the CRLs a valid issuer has signed. */
void rpki_cms_claim_crls(struct rpki_cms_parts *parts, rpki_bpki_certificate_t *issuer,
                         apr_pool_t *pool);

typedef struct {
    bool offered;           /* the message has a CRL from the issuer */
    const X509_CRL *crl;    /* the newest of those that can vouch for the certificate, or NULL */
    rpki_error_t objection; /* why none can, if one was offered */
} rpki_crl_choice_t;

/* Fails if the certificate is known to be revoked. The caller decides whether it needs a CRL. */
bool rpki_cms_check_revocation(const struct rpki_cms_parts *parts,
                               const rpki_bpki_certificate_t *issuer,
                               const rpki_bpki_certificate_t *certificate, const char *role,
                               rpki_crl_choice_t *choice, apr_pool_t *pool, rpki_error_t *error);

#endif
