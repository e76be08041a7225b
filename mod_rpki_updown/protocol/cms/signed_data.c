#include "protocol/cms/signed_data.h"

#include <apr_strings.h>
#include <openssl/asn1t.h>
#include <openssl/err.h>

const void *rpki_signed_attribute(const rpki_signer_info_t *signer_info, int nid, int type)
{
    /* To OpenSSL, this position means "the only attribute of its type, with only one value". */
    const int only_one = -3;
    const void *value =
        X509at_get0_data_by_OBJ(signer_info->signed_attributes, OBJ_nid2obj(nid), only_one, type);
    ERR_clear_error();
    return value;
}

bool rpki_cms_tolerate(const rpki_cms_policy_t *policy, const rpki_error_t *error)
{
    apr_array_header_t *warnings = policy->warnings;
    if (warnings)
        APR_ARRAY_PUSH(warnings, const char *) = apr_pstrdup(warnings->pool, error->message);
    return warnings != NULL;
}

/* clang-format off */
ASN1_SEQUENCE(rpki_signer_info_t) = {
    ASN1_EMBED(rpki_signer_info_t, version, INT32),
    ASN1_OPT(rpki_signer_info_t, issuer_and_serial, PKCS7_ISSUER_AND_SERIAL),
    ASN1_IMP_OPT(rpki_signer_info_t, key_id, ASN1_OCTET_STRING, 0),
    ASN1_SIMPLE(rpki_signer_info_t, digest_algorithm, X509_ALGOR),
    ASN1_IMP_SET_OF_OPT(rpki_signer_info_t, signed_attributes, X509_ATTRIBUTE, 0),
    ASN1_SIMPLE(rpki_signer_info_t, signature_algorithm, X509_ALGOR),
    ASN1_SIMPLE(rpki_signer_info_t, signature, ASN1_OCTET_STRING),
    ASN1_IMP_SET_OF_OPT(rpki_signer_info_t, unsigned_attributes, X509_ATTRIBUTE, 1),
} ASN1_SEQUENCE_END(rpki_signer_info_t)

ASN1_SEQUENCE(rpki_encapsulated_t) = {
    ASN1_SIMPLE(rpki_encapsulated_t, type, ASN1_OBJECT),
    ASN1_EXP_OPT(rpki_encapsulated_t, octets, ASN1_OCTET_STRING, 0),
} static_ASN1_SEQUENCE_END(rpki_encapsulated_t)

ASN1_SEQUENCE(rpki_signed_data_t) = {
    ASN1_EMBED(rpki_signed_data_t, version, INT32),
    ASN1_SET_OF(rpki_signed_data_t, digest_algorithms, X509_ALGOR),
    ASN1_SIMPLE(rpki_signed_data_t, content, rpki_encapsulated_t),
    ASN1_IMP_SET_OF_OPT(rpki_signed_data_t, certificates, ASN1_ANY, 0),
    ASN1_IMP_SET_OF_OPT(rpki_signed_data_t, crls, ASN1_ANY, 1),
    ASN1_SET_OF(rpki_signed_data_t, signers, rpki_signer_info_t),
} static_ASN1_SEQUENCE_END(rpki_signed_data_t)

ASN1_SEQUENCE(rpki_content_info_t) = {
    ASN1_SIMPLE(rpki_content_info_t, type, ASN1_OBJECT),
    ASN1_EXP(rpki_content_info_t, data, rpki_signed_data_t, 0),
} ASN1_SEQUENCE_END(rpki_content_info_t)
