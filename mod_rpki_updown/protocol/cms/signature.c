#include "protocol/cms/signature.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>

/* clang-format off */
ASN1_SEQUENCE(rpki_spki_t) = {
    ASN1_SIMPLE(rpki_spki_t, algorithm, X509_ALGOR),
    ASN1_SIMPLE(rpki_spki_t, bits, ASN1_BIT_STRING),
} ASN1_SEQUENCE_END(rpki_spki_t)

ASN1_SEQUENCE(rpki_signed_t) = {
    ASN1_SIMPLE(rpki_signed_t, content, ASN1_ANY),
    ASN1_SIMPLE(rpki_signed_t, algorithm, X509_ALGOR),
    ASN1_SIMPLE(rpki_signed_t, signature, ASN1_BIT_STRING),
} ASN1_SEQUENCE_END(rpki_signed_t)

rpki_bytes_t rpki_string_bytes(const ASN1_STRING *string)
/* clang-format on */
{
    return (rpki_bytes_t){ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string)};
}

rpki_bytes_t rpki_sequence_bytes(const ASN1_TYPE *any)
{
    return any->type == V_ASN1_SEQUENCE ? rpki_string_bytes(any->value.sequence)
                                        : (rpki_bytes_t){0};
}

int rpki_algorithm_nid(const X509_ALGOR *algorithm)
{
    return OBJ_obj2nid(algorithm->algorithm);
}

EVP_PKEY *rpki_spki_key(const rpki_spki_t *spki, apr_pool_t *pool)
{
    bool is_rsa = rpki_algorithm_nid(spki->algorithm) == NID_rsaEncryption;
    rpki_bytes_t der = is_rsa ? rpki_string_bytes(spki->bits)
                              : rpki_openssl_encode(spki, ASN1_ITEM_rptr(rpki_spki_t), pool);
    if (der.size == 0)
        return NULL;

    EVP_PKEY *key = is_rsa ? d2i_PublicKey(EVP_PKEY_RSA, NULL, &der.data, (long)der.size)
                           : d2i_PUBKEY(NULL, &der.data, (long)der.size);
    ERR_clear_error();
    return rpki_own_EVP_PKEY(pool, key);
}

bool rpki_signature_algorithm_sound(int nid)
{
    int digest;
    return OBJ_find_sigid_algs(nid, &digest, NULL) && digest != NID_md2 && digest != NID_md4 &&
           digest != NID_md5 && digest != NID_sha && digest != NID_sha1;
}

bool rpki_signed_by(const rpki_signed_t *object, EVP_PKEY *key)
{
    if (!key || !rpki_signature_algorithm_sound(rpki_algorithm_nid(object->algorithm)))
        return false;
    int verdict = ASN1_item_verify(ASN1_ITEM_rptr(ASN1_ANY), object->algorithm, object->signature,
                                   object->content, key);
    ERR_clear_error();
    return verdict == 1;
}
