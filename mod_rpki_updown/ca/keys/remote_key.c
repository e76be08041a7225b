/*
 * RSA_METHOD is deprecated, but belongs to one key. A provider would be registered with OpenSSL,
 * which outlives this module when httpd restarts.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "ca/keys/remote_key.h"

#include <string.h>

#include <apr_strings.h>
#include <openssl/rsa.h>

#include "lib/base/openssl.h"

typedef struct {
    rpki_signer_client_t *client;
    const char *name;
    apr_pool_t *scratch; /* the parent of each signature's pool, in any thread */
} remote_t;

RPKI_OWNABLE(RSA, RSA_free)
RPKI_OWNABLE(RSA_METHOD, RSA_meth_free)

static int sign(int size, const unsigned char *input, unsigned char *signature, RSA *rsa,
                int padding)
{
    const remote_t *remote = RSA_meth_get0_app_data(RSA_get_method(rsa));
    const rpki_packet_t request = {padding == RSA_NO_PADDING ? RPKI_SIGNER_SIGN_TLS
                                                             : RPKI_SIGNER_SIGN,
                                   remote->name, .data = {input, (size_t)size}};
    apr_pool_t *pool = rpki_pool_create(remote->scratch);
    rpki_packet_t reply;
    rpki_error_t error;
    bool done = rpki_signer_call(remote->client, request, &reply, pool, &error) &&
                (reply.data.size == (size_t)RSA_size(rsa) ||
                 rpki_fail(&error, "a signature by the key %s has the wrong size", remote->name));
    if (done)
        memcpy(signature, reply.data.data, reply.data.size);
    else
        rpki_error_to_openssl(&error);
    apr_pool_destroy(pool);
    return done ? RSA_size(rsa) : -1;
}

EVP_PKEY *rpki_remote_key(rpki_signer_client_t *client, const char *name, rpki_bytes_t public_bits,
                          apr_pool_t *pool, rpki_error_t *error)
{
    remote_t *remote = apr_palloc(pool, sizeof *remote);
    *remote = (remote_t){client, apr_pstrdup(pool, name), pool};
    RSA_METHOD *method = rpki_own_RSA_METHOD(pool, RSA_meth_dup(RSA_PKCS1_OpenSSL()));
    RSA *rsa =
        rpki_own_RSA(pool, d2i_RSAPublicKey(NULL, &public_bits.data, (long)public_bits.size));
    EVP_PKEY *key = rpki_own_EVP_PKEY(pool, EVP_PKEY_new());
    if (method && rsa && key && RSA_meth_set0_app_data(method, remote) &&
        RSA_meth_set_priv_enc(method, sign) && RSA_set_method(rsa, method) &&
        EVP_PKEY_set1_RSA(key, rsa))
        return key;
    rpki_fail_openssl(error, "cannot use the key %s", name);
    return NULL;
}
