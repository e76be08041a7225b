/* Our own messages, in the narrow form of RFC 6492 section 3.1.1 that every known peer accepts. */
#include <limits.h>

#include "lib/base/digest.h"
#include "protocol/cms/signed_data.h"

static apr_status_t release_content_info(void *info)
{
    ASN1_item_free(info, ASN1_ITEM_rptr(rpki_content_info_t));
    return APR_SUCCESS;
}

static bool set_octets(ASN1_STRING **string, rpki_bytes_t bytes)
{
    if (!*string)
        *string = ASN1_OCTET_STRING_new();
    return *string && bytes.size <= INT_MAX &&
           ASN1_STRING_set(*string, bytes.data, (int)bytes.size);
}

/* Makes a set of one certificate or CRL. */
static bool enclose(STACK_OF(ASN1_TYPE) * *set, rpki_bytes_t der, apr_pool_t *pool)
{
    ASN1_STRING *encoding = NULL;
    bool copied = set_octets(&encoding, der);
    rpki_own_ASN1_STRING(pool, encoding);

    ASN1_TYPE *member = ASN1_TYPE_new();
    *set = sk_ASN1_TYPE_new_null();
    if (copied && member && *set && ASN1_TYPE_set1(member, V_ASN1_SEQUENCE, encoding) &&
        sk_ASN1_TYPE_push(*set, member))
        return true;
    ASN1_TYPE_free(member);
    return false;
}

static bool list_sha256(rpki_signed_data_t *data)
{
    X509_ALGOR *algorithm = X509_ALGOR_new();
    if (algorithm && X509_ALGOR_set0(algorithm, OBJ_nid2obj(NID_sha256), V_ASN1_UNDEF, NULL) &&
        sk_X509_ALGOR_push(data->digest_algorithms, algorithm))
        return true;
    X509_ALGOR_free(algorithm);
    return false;
}

static rpki_signer_info_t *add_signer_info(rpki_signed_data_t *data)
{
    ASN1_VALUE *signer_info = ASN1_item_new(ASN1_ITEM_rptr(rpki_signer_info_t));
    if (signer_info && sk_rpki_signer_info_t_push(data->signers, (rpki_signer_info_t *)signer_info))
        return (rpki_signer_info_t *)signer_info;
    ASN1_item_free(signer_info, ASN1_ITEM_rptr(rpki_signer_info_t));
    return NULL;
}

/* Only these three: Krill miscodes the length of a larger set, and then rejects the signature. */
static bool add_attributes(rpki_signer_info_t *signer_info, rpki_bytes_t content,
                           rpki_time_t signing_time, apr_pool_t *pool)
{
    STACK_OF(X509_ATTRIBUTE) **attributes = &signer_info->signed_attributes;
    const ASN1_TIME *time = rpki_own_ASN1_TIME(pool, ASN1_TIME_set(NULL, (time_t)signing_time));
    rpki_hash_t digest = rpki_sha256(content);
    return time &&
           X509at_add1_attr_by_NID(attributes, NID_pkcs9_contentType, V_ASN1_OBJECT,
                                   (const void *)OBJ_nid2obj(NID_id_ct_xml), -1) &&
           X509at_add1_attr_by_NID(attributes, NID_pkcs9_signingTime, time->type, time->data,
                                   time->length) &&
           X509at_add1_attr_by_NID(attributes, NID_pkcs9_messageDigest, V_ASN1_OCTET_STRING,
                                   digest.bytes, sizeof(digest.bytes));
}

static bool add_signature(rpki_signer_info_t *signer_info, EVP_PKEY *key, apr_pool_t *pool)
{
    rpki_bytes_t attributes =
        rpki_openssl_encode(signer_info->signed_attributes, ASN1_ITEM_rptr(PKCS7_ATTR_SIGN), pool);
    size_t size = (size_t)EVP_PKEY_get_size(key);
    uint8_t *signature = apr_palloc(pool, size);

    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool done = context && attributes.data &&
                EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key) == 1 &&
                EVP_DigestSign(context, signature, &size, attributes.data, attributes.size) == 1;
    EVP_MD_CTX_free(context);
    return done && set_octets(&signer_info->signature, (rpki_bytes_t){signature, size});
}

static bool fill_signed_data(rpki_signed_data_t *data, const rpki_credentials_t *credentials,
                             rpki_bytes_t content, rpki_time_t signing_time, apr_pool_t *pool)
{
    rpki_signer_info_t *signer_info = add_signer_info(data);
    if (!signer_info)
        return false;
    data->version = RPKI_CMS_VERSION;
    data->content->type = OBJ_nid2obj(NID_id_ct_xml);
    signer_info->version = RPKI_CMS_VERSION;

    return list_sha256(data) && set_octets(&data->content->octets, content) &&
           enclose(&data->certificates, credentials->certificate, pool) &&
           enclose(&data->crls, credentials->crl, pool) &&
           set_octets(&signer_info->key_id, credentials->key_id) &&
           X509_ALGOR_set0(signer_info->digest_algorithm, OBJ_nid2obj(NID_sha256), V_ASN1_UNDEF,
                           NULL) &&
           X509_ALGOR_set0(signer_info->signature_algorithm, OBJ_nid2obj(NID_rsaEncryption),
                           V_ASN1_NULL, NULL) &&
           add_attributes(signer_info, content, signing_time, pool) &&
           add_signature(signer_info, credentials->key, pool);
}

bool rpki_cms_sign(rpki_signer_t *signer, rpki_bytes_t content, rpki_time_t now,
                   rpki_time_t signing_time, rpki_bytes_t *encoded, apr_pool_t *pool,
                   rpki_error_t *error)
{
    rpki_credentials_t credentials;
    if (!rpki_signer_credentials(signer, now, &credentials, pool, error))
        return false;

    rpki_content_info_t *info = rpki_pool_own(
        pool, ASN1_item_new(ASN1_ITEM_rptr(rpki_content_info_t)), release_content_info);
    if (!info || !fill_signed_data(info->data, &credentials, content, signing_time, pool))
        return rpki_fail_openssl(error, "cannot sign the message");
    info->type = OBJ_nid2obj(NID_pkcs7_signed);
    *encoded = rpki_openssl_encode(info, ASN1_ITEM_rptr(rpki_content_info_t), pool);
    return encoded->data || rpki_fail_openssl(error, "cannot encode the message");
}
