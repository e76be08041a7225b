#include "protocol/cms/bpki.h"

#include <limits.h>
#include <time.h>

#include <openssl/asn1t.h>
#include <openssl/err.h>

#include "lib/encoding/name.h"

/* RFC 5280 section 4.1. */
typedef struct {
    ASN1_INTEGER *version;
    ASN1_INTEGER *serial;
    X509_ALGOR *algorithm;
    X509_NAME *issuer;
    X509_VAL *validity;
    X509_NAME *subject;
    rpki_spki_t *spki;
    ASN1_BIT_STRING *issuer_unique_id;
    ASN1_BIT_STRING *subject_unique_id;
    STACK_OF(X509_EXTENSION) * extensions;
} tbs_certificate_t;

/* clang-format off */
ASN1_SEQUENCE(tbs_certificate_t) = {
    ASN1_EXP_OPT(tbs_certificate_t, version, ASN1_INTEGER, 0),
    ASN1_SIMPLE(tbs_certificate_t, serial, ASN1_INTEGER),
    ASN1_SIMPLE(tbs_certificate_t, algorithm, X509_ALGOR),
    ASN1_SIMPLE(tbs_certificate_t, issuer, X509_NAME),
    ASN1_SIMPLE(tbs_certificate_t, validity, X509_VAL),
    ASN1_SIMPLE(tbs_certificate_t, subject, X509_NAME),
    ASN1_SIMPLE(tbs_certificate_t, spki, rpki_spki_t),
    ASN1_IMP_OPT(tbs_certificate_t, issuer_unique_id, ASN1_BIT_STRING, 1),
    ASN1_IMP_OPT(tbs_certificate_t, subject_unique_id, ASN1_BIT_STRING, 2),
    ASN1_EXP_SEQUENCE_OF_OPT(tbs_certificate_t, extensions, X509_EXTENSION, 3),
} static_ASN1_SEQUENCE_END(tbs_certificate_t)

bool rpki_time_from_asn1(const ASN1_TIME *encoded, rpki_time_t *time)
/* clang-format on */
{
    struct tm calendar;
    return encoded && ASN1_TIME_to_tm(encoded, &calendar) &&
           rpki_time_from_calendar(calendar.tm_year + 1900, calendar.tm_mon + 1, calendar.tm_mday,
                                   calendar.tm_hour, calendar.tm_min, calendar.tm_sec, time);
}

static bool read_basic_constraints(rpki_bytes_t value, rpki_bpki_certificate_t *certificate,
                                   apr_pool_t *pool)
{
    const BASIC_CONSTRAINTS *constraints =
        rpki_openssl_decode(value, ASN1_ITEM_rptr(BASIC_CONSTRAINTS), pool);
    if (!constraints)
        return false;
    certificate->is_ca = constraints->ca != 0;
    if (constraints->pathlen)
        certificate->max_path_length = ASN1_INTEGER_get(constraints->pathlen);
    return true;
}

static bool read_key_usage(rpki_bytes_t value, rpki_bpki_certificate_t *certificate,
                           apr_pool_t *pool)
{
    const ASN1_BIT_STRING *bits = rpki_openssl_decode(value, ASN1_ITEM_rptr(ASN1_BIT_STRING), pool);
    if (!bits)
        return false;
    int usage = bits->length > 0 ? bits->data[0] : 0;
    certificate->may_sign = usage & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION);
    certificate->may_certify = usage & KU_KEY_CERT_SIGN;
    certificate->may_revoke = usage & KU_CRL_SIGN;
    return true;
}

static bool read_key_id(rpki_bytes_t value, rpki_bpki_certificate_t *certificate, apr_pool_t *pool)
{
    const ASN1_STRING *id = rpki_openssl_decode(value, ASN1_ITEM_rptr(ASN1_OCTET_STRING), pool);
    if (id)
        certificate->key_id = rpki_string_bytes(id);
    return id != NULL;
}

static bool read_extension(X509_EXTENSION *extension, rpki_bpki_certificate_t *certificate,
                           apr_pool_t *pool)
{
    rpki_bytes_t value = rpki_string_bytes(X509_EXTENSION_get_data(extension));
    switch (OBJ_obj2nid(X509_EXTENSION_get_object(extension))) {
    case NID_basic_constraints:
        return read_basic_constraints(value, certificate, pool);
    case NID_key_usage:
        return read_key_usage(value, certificate, pool);
    case NID_subject_key_identifier:
        return read_key_id(value, certificate, pool);
    case NID_sbgp_ipAddrBlock:
    case NID_sbgp_autonomousSysNum:
        certificate->has_resources = true;
        return true;
    case NID_crl_distribution_points:
        certificate->crl_points = value;
        return true;
    case NID_authority_key_identifier:
    case NID_subject_alt_name:
    case NID_ext_key_usage:
    case NID_certificate_policies:
        return true;
    default:
        certificate->unknown_critical |= X509_EXTENSION_get_critical(extension) != 0;
        return true;
    }
}

rpki_bpki_certificate_t *rpki_bpki_certificate_decode(rpki_bytes_t der, apr_pool_t *pool)
{
    const rpki_signed_t *shell = rpki_openssl_decode(der, ASN1_ITEM_rptr(rpki_signed_t), pool);
    if (!shell)
        return NULL;
    const tbs_certificate_t *tbs = rpki_openssl_decode(rpki_sequence_bytes(shell->content),
                                                       ASN1_ITEM_rptr(tbs_certificate_t), pool);
    if (!tbs || X509_ALGOR_cmp(tbs->algorithm, shell->algorithm) != 0)
        return NULL;

    rpki_bpki_certificate_t *certificate = apr_palloc(pool, sizeof(*certificate));
    *certificate = (rpki_bpki_certificate_t){
        .encoded = der,
        .shell = shell,
        .serial = tbs->serial,
        .issuer = tbs->issuer,
        .subject = tbs->subject,
        .spki = tbs->spki,
        .max_path_length = LONG_MAX,
        .may_sign = true,
        .may_certify = true,
        .may_revoke = true,
    };
    bool decoded = rpki_time_from_asn1(tbs->validity->notBefore, &certificate->not_before) &&
                   rpki_time_from_asn1(tbs->validity->notAfter, &certificate->not_after);
    for (int i = 0; decoded && i < sk_X509_EXTENSION_num(tbs->extensions); i++)
        decoded = read_extension(sk_X509_EXTENSION_value(tbs->extensions, i), certificate, pool);
    ERR_clear_error();
    return decoded ? certificate : NULL;
}

EVP_PKEY *rpki_bpki_key(rpki_bpki_certificate_t *certificate, apr_pool_t *pool)
{
    if (!certificate->key)
        certificate->key = rpki_spki_key(certificate->spki, pool);
    return certificate->key;
}

bool rpki_bpki_same_key(const rpki_bpki_certificate_t *a, const rpki_bpki_certificate_t *b)
{
    return X509_ALGOR_cmp(a->spki->algorithm, b->spki->algorithm) == 0 &&
           rpki_bytes_equal(rpki_string_bytes(a->spki->bits), rpki_string_bytes(b->spki->bits));
}

rpki_hash_t rpki_bpki_key_hash(const rpki_bpki_certificate_t *certificate)
{
    return rpki_sha256(rpki_string_bytes(certificate->spki->bits));
}

bool rpki_bpki_check_validity(const rpki_bpki_certificate_t *certificate, const char *role,
                              rpki_time_t now, apr_pool_t *pool, rpki_error_t *error)
{
    if (now + RPKI_CLOCK_SKEW < certificate->not_before)
        return rpki_fail(error, "%s is not valid before %s", role,
                         rpki_time_format(certificate->not_before, pool));
    if (now > certificate->not_after)
        return rpki_fail(error, "%s expired at %s", role,
                         rpki_time_format(certificate->not_after, pool));
    return true;
}

const char *rpki_bpki_name(const X509_NAME *name, apr_pool_t *pool)
{
    return rpki_name_text(rpki_openssl_encode(name, ASN1_ITEM_rptr(X509_NAME), pool), pool);
}
