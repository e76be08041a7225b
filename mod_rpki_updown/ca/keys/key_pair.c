/* For RSA_private_encrypt: making an EVP context for each signature takes global locks. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "ca/keys/key_pair.h"

#include <apr_strings.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>

#include "lib/base/openssl.h"
#include "lib/base/text.h"

RPKI_OWNABLE(EVP_PKEY_CTX, EVP_PKEY_CTX_free)
RPKI_OWNABLE(OSSL_PARAM, OSSL_PARAM_free)
RPKI_OWNABLE(OSSL_PARAM_BLD, OSSL_PARAM_BLD_free)

static apr_status_t wipe(void *data)
{
    const rpki_bytes_t *secret = data;
    OPENSSL_cleanse((void *)secret->data, secret->size);
    return APR_SUCCESS;
}

void rpki_wipe_with(apr_pool_t *pool, rpki_bytes_t secret)
{
    if (secret.size > 0)
        rpki_pool_own(pool, apr_pmemdup(pool, &secret, sizeof secret), wipe);
}

EVP_PKEY *rpki_key_generate(apr_pool_t *pool, rpki_error_t *error)
{
    EVP_PKEY *key = rpki_own_EVP_PKEY(pool, EVP_RSA_gen(RPKI_KEY_BITS));
    if (!key)
        rpki_fail_openssl(error, "cannot generate a key");
    return key;
}

EVP_PKEY *rpki_key_from_pem(rpki_bytes_t pem, apr_pool_t *pool, rpki_error_t *error)
{
    BIO *input = BIO_new_mem_buf(pem.data, (int)pem.size);
    /* The empty pass phrase keeps OpenSSL from prompting for one. */
    EVP_PKEY *key = input ? PEM_read_bio_PrivateKey(input, NULL, NULL, "") : NULL;
    BIO_free(input);
    if (!key)
        rpki_fail_openssl(error, "it is not an unencrypted PEM private key");
    return rpki_own_EVP_PKEY(pool, key);
}

static rpki_bytes_t contents_of(BIO *memory)
{
    char *text = NULL;
    size_t size = (size_t)BIO_get_mem_data(memory, &text);
    return (rpki_bytes_t){(const uint8_t *)text, size};
}

bool rpki_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool, rpki_error_t *error)
{
    /* This kind of BIO wipes its memory when it is freed. */
    BIO *output = rpki_own_BIO(pool, BIO_new(BIO_s_secmem()));
    if (!output || !PEM_write_bio_PrivateKey(output, key, NULL, NULL, 0, NULL, NULL))
        return rpki_fail_openssl(error, "cannot encode a private key");
    *pem = contents_of(output);
    return true;
}

EVP_PKEY *rpki_public_key_from_pem(rpki_bytes_t pem, apr_pool_t *pool, rpki_error_t *error)
{
    BIO *input = rpki_own_BIO(pool, BIO_new_mem_buf(pem.data, (int)pem.size));
    EVP_PKEY *key = input ? PEM_read_bio_PUBKEY(input, NULL, NULL, "") : NULL;
    if (!key)
        rpki_fail_openssl(error, "it holds no public key");
    return rpki_own_EVP_PKEY(pool, key);
}

bool rpki_public_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool, rpki_error_t *error)
{
    BIO *output = rpki_own_BIO(pool, BIO_new(BIO_s_mem()));
    if (!output || !PEM_write_bio_PUBKEY(output, key))
        return rpki_fail_openssl(error, "cannot encode a public key");
    *pem = contents_of(output);
    return true;
}

static bool add_number(OSSL_PARAM_BLD *builder, const char *name, rpki_bytes_t bytes,
                       apr_pool_t *pool)
{
    BIGNUM *number = rpki_own_BIGNUM(pool, BN_bin2bn(bytes.data, (int)bytes.size, NULL));
    return number && OSSL_PARAM_BLD_push_BN(builder, name, number);
}

EVP_PKEY *rpki_key_from_numbers(rpki_bytes_t modulus, rpki_bytes_t exponent, apr_pool_t *pool,
                                rpki_error_t *error)
{
    OSSL_PARAM_BLD *builder = rpki_own_OSSL_PARAM_BLD(pool, OSSL_PARAM_BLD_new());
    EVP_PKEY_CTX *context =
        rpki_own_EVP_PKEY_CTX(pool, EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL));
    OSSL_PARAM *numbers = NULL;
    EVP_PKEY *key = NULL;
    if (builder && add_number(builder, OSSL_PKEY_PARAM_RSA_N, modulus, pool) &&
        add_number(builder, OSSL_PKEY_PARAM_RSA_E, exponent, pool))
        numbers = rpki_own_OSSL_PARAM(pool, OSSL_PARAM_BLD_to_param(builder));
    if (!numbers || !context || EVP_PKEY_fromdata_init(context) != 1 ||
        EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, numbers) != 1)
        rpki_fail_openssl(error, "cannot make a public key of its numbers");
    return rpki_own_EVP_PKEY(pool, key);
}

rpki_bytes_t rpki_key_number(const EVP_PKEY *key, const char *name, apr_pool_t *pool)
{
    BIGNUM *number = NULL;
    if (!EVP_PKEY_get_bn_param(key, name, &number))
        return (rpki_bytes_t){0};
    uint8_t *data = apr_palloc(pool, (size_t)BN_num_bytes(number));
    rpki_bytes_t bytes = {data, (size_t)BN_bn2bin(number, data)};
    BN_clear_free(number);
    rpki_wipe_with(pool, bytes);
    return bytes;
}

bool rpki_key_sign(EVP_PKEY *key, int padding, rpki_bytes_t input, rpki_bytes_t *signature,
                   apr_pool_t *pool, rpki_error_t *error)
{
    RSA *rsa = (RSA *)EVP_PKEY_get0_RSA(key);
    uint8_t *output = rsa ? apr_palloc(pool, (size_t)RSA_size(rsa)) : NULL;
    int size = rsa ? RSA_private_encrypt((int)input.size, input.data, output, rsa, padding) : 0;
    if (size <= 0)
        return rpki_fail_openssl(error, "cannot sign");
    *signature = (rpki_bytes_t){output, (size_t)size};
    return true;
}

bool rpki_key_verifies(EVP_PKEY *key, rpki_bytes_t input, rpki_bytes_t signature)
{
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(key, NULL);
    bool verified =
        context && EVP_PKEY_verify_init(context) == 1 &&
        EVP_PKEY_verify(context, signature.data, signature.size, input.data, input.size) == 1;
    EVP_PKEY_CTX_free(context);
    ERR_clear_error();
    return verified;
}

bool rpki_key_public_bits(EVP_PKEY *key, rpki_bytes_t *bits, apr_pool_t *pool, rpki_error_t *error)
{
    uint8_t *der = NULL;
    int size = i2d_PublicKey(key, &der);
    if (size <= 0)
        return rpki_fail_openssl(error, "cannot encode a public key");
    *bits = rpki_bytes_copy((rpki_bytes_t){der, (size_t)size}, pool);
    OPENSSL_free(der);
    return true;
}

bool rpki_key_identify(EVP_PKEY *key, rpki_key_id_t *id, rpki_error_t *error)
{
    uint8_t *bits = NULL;
    int size = i2d_PublicKey(key, &bits);
    if (size <= 0)
        return rpki_fail_openssl(error, "cannot encode a public key");
    *id = rpki_key_id((rpki_bytes_t){bits, (size_t)size});
    OPENSSL_free(bits);
    return true;
}

bool rpki_key_public_info(EVP_PKEY *key, rpki_bytes_t *info, apr_pool_t *pool, rpki_error_t *error)
{
    uint8_t *der = NULL;
    int size = i2d_PUBKEY(key, &der);
    if (size <= 0)
        return rpki_fail_openssl(error, "cannot encode a public key");
    *info = rpki_bytes_copy((rpki_bytes_t){der, (size_t)size}, pool);
    OPENSSL_free(der);
    return true;
}

const char *rpki_key_id_hex(const rpki_key_id_t *id, apr_pool_t *pool)
{
    return rpki_hex(RPKI_BYTES_OF(id->bytes), pool);
}
