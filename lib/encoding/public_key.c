/*
 * This uses RSA_verify, which OpenSSL 3.0 deprecates, because making an EVP_PKEY and its context
 * for each object's one-time key takes locks and costs more than the verification itself.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "lib/encoding/public_key.h"

#include <string.h>

#include <openssl/err.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>

#include "lib/base/openssl.h"
#include "lib/encoding/integer.h"

RPKI_OWNABLE(RSA, RSA_free)

/* A malformed key is left absent, so that the rest of the certificate can still be judged. */
static void read_rsa(rpki_bytes_t bits, rpki_public_key_t *key, apr_pool_t *pool)
{
    rpki_findings_t ignored = rpki_findings_ignored(pool);
    rpki_der_t wrapped = rpki_der_open(bits, RPKI_RULE_CERT_SYNTAX, &ignored);
    rpki_der_t fields = rpki_der_enter_last(&wrapped, RPKI_DER_SEQUENCE, "RSAPublicKey");
    rpki_bytes_t modulus = rpki_der_integer(&fields, "modulus");
    rpki_bytes_t exponent = rpki_der_integer(&fields, "publicExponent");

    if (rpki_der_finish(&fields, "publicExponent") && !rpki_integer_is_negative(modulus) &&
        !rpki_integer_is_negative(exponent)) {
        key->modulus = modulus;
        key->exponent = exponent;
    }
}

rpki_public_key_t rpki_public_key_read(rpki_der_t *der)
{
    rpki_der_element_t info = rpki_der_element(der, RPKI_DER_SEQUENCE, "subjectPublicKeyInfo");
    rpki_der_t fields = rpki_der_inside(der, info);
    rpki_algorithm_t algorithm = rpki_x509_read_algorithm(&fields, "the key's algorithm");
    rpki_bytes_t bits = rpki_der_aligned_bits(&fields, "subjectPublicKey");
    rpki_public_key_t key = {.info = info.whole, .algorithm = algorithm.oid};

    if (!rpki_der_finish(&fields, "subjectPublicKey"))
        return key;
    key.id = rpki_key_id(bits);
    if (rpki_oid_is(algorithm.oid, RPKI_OID_RSA)) {
        rpki_x509_require_null(der, &algorithm, "the key's algorithm");
        read_rsa(bits, &key, der->findings->pool);
    }
    return key;
}

rpki_public_key_t rpki_public_key_decode(rpki_bytes_t info, rpki_findings_t *findings)
{
    rpki_der_t der = rpki_der_open(info, RPKI_RULE_CERT_SYNTAX, findings);

    return rpki_public_key_read(&der);
}

size_t rpki_public_key_modulus_bits(const rpki_public_key_t *key)
{
    if (key->modulus.size == 0)
        return 0;

    size_t bits = (key->modulus.size - 1) * 8;
    for (unsigned top = key->modulus.data[0]; top; top >>= 1)
        bits++;
    return bits;
}

bool rpki_public_key_is_p256(const rpki_public_key_t *key, apr_pool_t *pool)
{
    /* id-ecPublicKey on secp256r1, and the start of an uncompressed point */
    static const uint8_t start[] = {0x30, 0x59, 0x30, 0x13, 0x06, 0x07, 0x2a, 0x86, 0x48,
                                    0xce, 0x3d, 0x02, 0x01, 0x06, 0x08, 0x2a, 0x86, 0x48,
                                    0xce, 0x3d, 0x03, 0x01, 0x07, 0x03, 0x42, 0x00, 0x04};
    const uint8_t *input = key->info.data;

    if (key->info.size < sizeof start || memcmp(input, start, sizeof start) != 0)
        return false;
    /* OpenSSL refuses a point that is not on the curve. */
    if (rpki_own_EVP_PKEY(pool, d2i_PUBKEY(NULL, &input, (long)key->info.size)))
        return true;
    ERR_clear_error();
    return false;
}

rpki_verifier_t *rpki_verifier_create(const rpki_public_key_t *key, apr_pool_t *pool)
{
    if (!key->modulus.data || !key->exponent.data)
        return NULL;

    RSA *rsa = rpki_own_RSA(pool, RSA_new());
    BIGNUM *modulus = BN_bin2bn(key->modulus.data, (int)key->modulus.size, NULL);
    BIGNUM *exponent = BN_bin2bn(key->exponent.data, (int)key->exponent.size, NULL);
    if (rsa && RSA_set0_key(rsa, modulus, exponent, NULL))
        return rsa;
    BN_free(modulus);
    BN_free(exponent);
    return NULL;
}

static bool verify_digest(RSA *rsa, int hash, const uint8_t *digest, unsigned digest_size,
                          rpki_bytes_t value)
{
    if (RSA_verify(hash, digest, digest_size, value.data, (unsigned)value.size, rsa) == 1)
        return true;
    ERR_clear_error();
    return false;
}

bool rpki_verify(rpki_verifier_t *verifier, const rpki_signature_t *signature)
{
    rpki_bytes_t message = signature->message;
    uint8_t digest[SHA512_DIGEST_LENGTH];

    if (!verifier)
        return false;
    if (rpki_oid_is(signature->algorithm, RPKI_OID_SHA256_WITH_RSA)) {
        rpki_hash_t hash = rpki_sha256(message);

        return verify_digest(verifier, NID_sha256, hash.bytes, sizeof hash.bytes, signature->value);
    }
    if (rpki_oid_is(signature->algorithm, RPKI_OID_SHA384_WITH_RSA))
        return SHA384(message.data, message.size, digest) &&
               verify_digest(verifier, NID_sha384, digest, SHA384_DIGEST_LENGTH, signature->value);
    if (rpki_oid_is(signature->algorithm, RPKI_OID_SHA512_WITH_RSA))
        return SHA512(message.data, message.size, digest) &&
               verify_digest(verifier, NID_sha512, digest, SHA512_DIGEST_LENGTH, signature->value);
    return false;
}
