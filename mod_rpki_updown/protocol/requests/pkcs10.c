/* PKCS#10 requests (draft-10 section 5.1), read as a parent and written as a child. */
#include <openssl/asn1t.h>

#include "lib/base/text.h"
#include "lib/encoding/access.h"
#include "protocol/requests/request_profile.h"

/* RFC 2986 section 4.1. */
typedef struct {
    int32_t version;
    X509_NAME *subject; /* only a suggestion: we name subjects after their keys */
    rpki_spki_t *spki;
    STACK_OF(X509_ATTRIBUTE) * attributes;
} request_info_t;

/* clang-format off */
ASN1_SEQUENCE(request_info_t) = {
    ASN1_EMBED(request_info_t, version, INT32),
    ASN1_SIMPLE(request_info_t, subject, X509_NAME),
    ASN1_SIMPLE(request_info_t, spki, rpki_spki_t),
    ASN1_IMP_SET_OF_OPT(request_info_t, attributes, X509_ATTRIBUTE, 0),
} static_ASN1_SEQUENCE_END(request_info_t)

static bool read_extensions(const request_info_t *info, rpki_request_fields_t *fields,
                            apr_pool_t *pool, rpki_error_t *error)
/* clang-format on */
{
    int count = sk_X509_ATTRIBUTE_num(info->attributes);
    if (count <= 0)
        return true;
    X509_ATTRIBUTE *attribute = sk_X509_ATTRIBUTE_value(info->attributes, 0);
    if (count > 1 || OBJ_obj2nid(X509_ATTRIBUTE_get0_object(attribute)) != NID_ext_req)
        return rpki_refuse_request(error, "the only attribute allowed in a request is one "
                                          "extensionRequest (draft-10 section 5.1.1)");

    if (X509_ATTRIBUTE_count(attribute) == 1)
        fields->extensions =
            rpki_openssl_decode(rpki_sequence_bytes(X509_ATTRIBUTE_get0_type(attribute, 0)),
                                ASN1_ITEM_rptr(X509_EXTENSIONS), pool);
    return fields->extensions || rpki_refuse_request(error, "the extensionRequest is malformed");
}

bool rpki_pkcs10_decode(rpki_bytes_t der, rpki_profile_t profile, rpki_dialect_t dialect,
                        rpki_certificate_request_t *request, apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_signed_t *shell = rpki_openssl_decode(der, ASN1_ITEM_rptr(rpki_signed_t), pool);
    const request_info_t *info = shell ? rpki_openssl_decode(rpki_sequence_bytes(shell->content),
                                                             ASN1_ITEM_rptr(request_info_t), pool)
                                       : NULL;
    if (!info)
        return rpki_refuse_request(error, "the request is not a well-formed PKCS#10 (RFC 2986)");
    if (info->version != X509_REQ_VERSION_1)
        return rpki_refuse_request(error,
                                   "the PKCS#10 version must be 0, not %d (draft-10 section 5.1.1)",
                                   (int)info->version);

    rpki_request_fields_t fields = {
        .spki = info->spki,
        .proof = shell,
        .any_digest = rpki_dialect_rules(dialect)->any_request_digest,
    };
    return read_extensions(info, &fields, pool, error) &&
           rpki_request_check(&fields, profile, request, pool, error);
}

static bool add_ca_extensions(X509_REQ *request, AUTHORITY_INFO_ACCESS *sia)
{
    unsigned char usage_bits = KU_KEY_CERT_SIGN | KU_CRL_SIGN;
    ASN1_BIT_STRING usage = {.length = 1, .type = V_ASN1_BIT_STRING, .data = &usage_bits};
    BASIC_CONSTRAINTS constraints = {.ca = 0xFF};

    STACK_OF(X509_EXTENSION) *all = NULL;
    bool added = X509V3_add1_i2d(&all, NID_basic_constraints, &constraints, true, 0) == 1 &&
                 X509V3_add1_i2d(&all, NID_key_usage, &usage, true, 0) == 1 &&
                 X509V3_add1_i2d(&all, NID_sinfo_access, sia, false, 0) == 1 &&
                 X509_REQ_add_extensions(request, all);
    sk_X509_EXTENSION_pop_free(all, X509_EXTENSION_free);
    return added;
}

/* Draft-10 advises an empty subject, but Krill refuses one. */
static bool name_after_key(X509_REQ *request, apr_pool_t *pool)
{
    const unsigned char *bits;
    int size;
    if (!X509_PUBKEY_get0_param(NULL, &bits, &size, NULL, X509_REQ_get_X509_PUBKEY(request)))
        return false;
    rpki_key_id_t key_id = rpki_key_id((rpki_bytes_t){bits, (size_t)size});
    const char *name = rpki_hex(RPKI_BYTES_OF(key_id.bytes), pool);
    return X509_NAME_add_entry_by_NID(X509_REQ_get_subject_name(request), NID_commonName,
                                      V_ASN1_PRINTABLESTRING, (const unsigned char *)name, -1, -1,
                                      0);
}

bool rpki_pkcs10_encode(EVP_PKEY *key, const char *repository_uri, const char *manifest_uri,
                        const char *notify_uri, rpki_bytes_t *der, apr_pool_t *pool,
                        rpki_error_t *error)
{
    X509_REQ *request = rpki_own_X509_REQ(pool, X509_REQ_new());
    AUTHORITY_INFO_ACCESS *sia =
        rpki_openssl_decode(rpki_sia_of_ca(repository_uri, manifest_uri, notify_uri, pool),
                            ASN1_ITEM_rptr(AUTHORITY_INFO_ACCESS), pool);
    bool made = request && sia && X509_REQ_set_version(request, X509_REQ_VERSION_1) &&
                X509_REQ_set_pubkey(request, key) && name_after_key(request, pool) &&
                add_ca_extensions(request, sia) && X509_REQ_sign(request, key, EVP_sha256()) > 0;

    *der = made ? rpki_openssl_encode(request, ASN1_ITEM_rptr(X509_REQ), pool) : (rpki_bytes_t){0};
    return der->data || rpki_fail_openssl(error, "cannot make the certificate request");
}
