/* Check 2 of updown-2007 section 3.1: the CMS is well formed. */
#include <string.h>

#include <openssl/err.h>

#include "protocol/cms/signed_data.h"

#define BINARY_SIGNING_TIME "1.2.840.113549.1.9.16.2.46"

/* OpenSSL allocates tens of bytes for an element that takes two, so elements are counted first. */
static bool has_too_many_elements(rpki_bytes_t encoded)
{
    const int malformed = 0x80;
    const unsigned char *next = encoded.data;
    const unsigned char *end = encoded.data + encoded.size;
    size_t count = 0;

    for (; next < end && count <= RPKI_MAX_CMS_ELEMENTS; count++) {
        long length;
        int tag;
        int class;
        int form = ASN1_get_object(&next, &length, &tag, &class, end - next);
        if (form & malformed)
            break;
        if (!(form & V_ASN1_CONSTRUCTED))
            next += length;
    }
    ERR_clear_error();
    return count > RPKI_MAX_CMS_ELEMENTS;
}

static bool read_certificates(struct rpki_cms_parts *parts, apr_pool_t *pool, rpki_error_t *error)
{
    const STACK_OF(ASN1_TYPE) *all = parts->info->data->certificates;
    for (int i = 0; i < sk_ASN1_TYPE_num(all); i++) {
        if (i == RPKI_MAX_CMS_CERTIFICATES)
            return rpki_fail(error, "the CMS holds more than %d certificates", i);
        parts->certificates[i] =
            rpki_bpki_certificate_decode(rpki_sequence_bytes(sk_ASN1_TYPE_value(all, i)), pool);
        if (!parts->certificates[i])
            return rpki_fail(error, "a certificate in the CMS is malformed");
        parts->certificate_count++;
    }
    return true;
}

static bool read_crls(struct rpki_cms_parts *parts, apr_pool_t *pool, rpki_error_t *error)
{
    const STACK_OF(ASN1_TYPE) *all = parts->info->data->crls;
    for (int i = 0; i < sk_ASN1_TYPE_num(all); i++) {
        if (i == RPKI_MAX_CMS_CERTIFICATES)
            return rpki_fail(error, "the CMS holds more than %d CRLs", i);
        rpki_bytes_t der = rpki_sequence_bytes(sk_ASN1_TYPE_value(all, i));
        parts->crls[i] = rpki_openssl_decode(der, ASN1_ITEM_rptr(X509_CRL), pool);
        parts->crl_shells[i] = rpki_openssl_decode(der, ASN1_ITEM_rptr(rpki_signed_t), pool);
        if (!parts->crls[i] || !parts->crl_shells[i])
            return rpki_fail(error, "a CRL in the CMS is malformed");
        parts->crl_count++;
    }
    return true;
}

static bool names_certificate(const rpki_signer_info_t *signer_info,
                              const rpki_bpki_certificate_t *certificate)
{
    const PKCS7_ISSUER_AND_SERIAL *name = signer_info->issuer_and_serial;
    if (name)
        return !signer_info->key_id && X509_NAME_cmp(name->issuer, certificate->issuer) == 0 &&
               ASN1_INTEGER_cmp(name->serial, certificate->serial) == 0;
    return signer_info->key_id && certificate->key_id.size &&
           rpki_bytes_equal(rpki_string_bytes(signer_info->key_id), certificate->key_id);
}

static bool find_signer(struct rpki_cms_parts *parts, rpki_error_t *error)
{
    int count = sk_rpki_signer_info_t_num(parts->info->data->signers);
    if (count != 1)
        return rpki_fail(error, "the CMS has %d signers, not one", count);
    parts->signer_info = sk_rpki_signer_info_t_value(parts->info->data->signers, 0);

    for (size_t i = 0; i < parts->certificate_count; i++) {
        if (names_certificate(parts->signer_info, parts->certificates[i])) {
            parts->signer = parts->certificates[i];
            return true;
        }
    }
    return rpki_fail(error, "the CMS does not hold its signer's certificate");
}

bool rpki_is_binary_signing_time(X509_ATTRIBUTE *attribute)
{
    /* OpenSSL has no name for it, and adding one would change a table that all of httpd shares. */
    char oid[sizeof(BINARY_SIGNING_TIME)];
    int length = OBJ_obj2txt(oid, sizeof(oid), X509_ATTRIBUTE_get0_object(attribute), true);
    return length == sizeof(oid) - 1 && strcmp(oid, BINARY_SIGNING_TIME) == 0;
}

static bool read_time_value(X509_ATTRIBUTE *attribute, bool is_binary, rpki_time_t *time)
{
    if (X509_ATTRIBUTE_count(attribute) != 1)
        return false;
    const ASN1_TYPE *value = X509_ATTRIBUTE_get0_type(attribute, 0);
    if (!is_binary)
        return (value->type == V_ASN1_UTCTIME || value->type == V_ASN1_GENERALIZEDTIME) &&
               rpki_time_from_asn1(value->value.asn1_string, time);

    const rpki_time_t end_of_9999 = 253402300799;
    return value->type == V_ASN1_INTEGER && ASN1_INTEGER_get_int64(time, value->value.integer) &&
           *time >= 0 && *time <= end_of_9999;
}

/* RFC 6492 section 3.1.1.6.4: either form, or both if they agree. */
static bool read_signing_time(const rpki_signer_info_t *signer_info, rpki_time_t *signing_time,
                              rpki_error_t *error)
{
    bool found = false;
    for (int i = 0; i < sk_X509_ATTRIBUTE_num(signer_info->signed_attributes); i++) {
        X509_ATTRIBUTE *attribute = sk_X509_ATTRIBUTE_value(signer_info->signed_attributes, i);
        bool is_binary = rpki_is_binary_signing_time(attribute);
        if (!is_binary &&
            OBJ_obj2nid(X509_ATTRIBUTE_get0_object(attribute)) != NID_pkcs9_signingTime)
            continue;

        rpki_time_t time;
        if (!read_time_value(attribute, is_binary, &time))
            return rpki_fail(error, "the CMS signing time is malformed");
        if (found && time != *signing_time)
            return rpki_fail(error, "the CMS has two signing times that differ "
                                    "(RFC 6492 section 3.1.1.6.4)");
        *signing_time = time;
        found = true;
    }
    return found || rpki_fail(error, "the CMS has no signing time (RFC 6492 section 3.1.1.6.4)");
}

bool rpki_cms_unwrap(rpki_bytes_t encoded, rpki_cms_t *cms, apr_pool_t *pool, rpki_error_t *error)
{
    if (encoded.size == 0)
        return rpki_fail(error, "the message is empty");
    if (has_too_many_elements(encoded))
        return rpki_fail(error, "the CMS has more than %d elements", RPKI_MAX_CMS_ELEMENTS);

    const rpki_content_info_t *info =
        rpki_openssl_decode(encoded, ASN1_ITEM_rptr(rpki_content_info_t), pool);
    if (!info || OBJ_obj2nid(info->type) != NID_pkcs7_signed)
        return rpki_fail(error, "the message is not well-formed CMS signed-data");
    if (!info->data->content->octets)
        return rpki_fail(error, "the CMS has no content");

    struct rpki_cms_parts *parts = apr_pcalloc(pool, sizeof(*parts));
    parts->encoded = encoded;
    parts->info = info;
    *cms = (rpki_cms_t){.content = rpki_string_bytes(info->data->content->octets), .parts = parts};

    bool unwrapped = read_certificates(parts, pool, error) && read_crls(parts, pool, error) &&
                     find_signer(parts, error) &&
                     read_signing_time(parts->signer_info, &cms->signing_time, error);
    ERR_clear_error();
    return unwrapped;
}
