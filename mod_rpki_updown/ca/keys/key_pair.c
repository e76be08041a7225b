#include "ca/keys/key_pair.h"

#include <openssl/pem.h>
#include <openssl/rsa.h>

#include "lib/base/openssl.h"
#include "lib/base/text.h"

enum {
    KEY_BITS = 2048
}; /* RFC 7935 section 3 */

EVP_PKEY *rpki_key_generate(apr_pool_t *pool, rpki_error_t *error)
{
    EVP_PKEY *key = rpki_own_EVP_PKEY(pool, EVP_RSA_gen(KEY_BITS));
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

bool rpki_key_to_pem(EVP_PKEY *key, rpki_bytes_t *pem, apr_pool_t *pool, rpki_error_t *error)
{
    /* This kind of BIO wipes its memory when it is freed. */
    BIO *output = rpki_own_BIO(pool, BIO_new(BIO_s_secmem()));
    if (!output || !PEM_write_bio_PrivateKey(output, key, NULL, NULL, 0, NULL, NULL))
        return rpki_fail_openssl(error, "cannot encode a private key");
    char *text = NULL;
    pem->size = (size_t)BIO_get_mem_data(output, &text);
    pem->data = (const uint8_t *)text;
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
