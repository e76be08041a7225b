#include "protocol/cms/identity.h"

#include <pthread.h>
#include <string.h>

#include "lib/base/digest.h"
#include "lib/base/openssl.h"
#include "lib/base/text.h"
#include "protocol/cms/signature.h"

enum {
    /* Krill and RIPE NCC allow no clock skew at all. */
    BACKDATING = RPKI_HOUR,
    SIGNER_LIFETIME = 7 * RPKI_DAY,
    ANCHOR_LIFETIME = 30 * 365 * RPKI_DAY,
    NO_DAY = -1,
    FAILURE_MEMORY = 1, /* second */
    SERIAL_KEY_BYTES = 5,
    SERIAL_DAY_BITS = 23
};

struct rpki_signer {
    X509 *anchor;
    EVP_PKEY *anchor_key;
    EVP_PKEY *key;
    rpki_key_id_t key_id;

    pthread_mutex_t mutex;    /* guards what follows */
    rpki_time_t day;          /* of the two below, or NO_DAY */
    ASN1_STRING *certificate; /* in DER, like the CRL */
    ASN1_STRING *crl;
    rpki_error_t failure; /* of the last renewal, and the answer to all who ask before retry_at */
    double retry_at;
};

typedef struct {
    int nid;
    const char *value; /* in the syntax of x509v3_config(5) */
} extension_t;

static const extension_t anchor_extensions[] = {
    {NID_basic_constraints, "critical,CA:TRUE"},
    {NID_key_usage, "critical,keyCertSign,cRLSign"},
    {NID_subject_key_identifier, "hash"},
    {NID_authority_key_identifier, "keyid:always"},
    {NID_undef, NULL},
};

static const extension_t signer_extensions[] = {
    {NID_key_usage, "critical,digitalSignature"},
    {NID_subject_key_identifier, "hash"},
    {NID_authority_key_identifier, "keyid:always"},
    {NID_undef, NULL},
};

static X509_EXTENSION *make_extension(const extension_t *extension, X509 *issuer, X509 *subject,
                                      apr_pool_t *pool)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, subject, NULL, NULL, 0);
    return rpki_own_X509_EXTENSION(
        pool, X509V3_EXT_conf_nid(NULL, &context, extension->nid, extension->value));
}

static rpki_key_id_t key_id_of(const X509 *certificate)
{
    return rpki_key_id(rpki_string_bytes(X509_get0_pubkey_bitstr(certificate)));
}

/* Differs for each key and each day. */
static uint64_t serial_for(const rpki_key_id_t *key_id, rpki_time_t not_before)
{
    uint64_t serial = 0;
    for (size_t i = 0; i < SERIAL_KEY_BYTES; i++)
        serial = serial << 8 | key_id->bytes[i];
    return serial << SERIAL_DAY_BITS | (uint64_t)(not_before / RPKI_DAY);
}

/* All that does not depend on the issuer. The subject is named after its key. */
static bool describe_subject(X509 *certificate, EVP_PKEY *key, rpki_time_t start,
                             rpki_time_t lifetime, apr_pool_t *pool)
{
    if (!certificate || !X509_set_pubkey(certificate, key))
        return false;
    rpki_key_id_t key_id = key_id_of(certificate);
    const char *name = rpki_hex(RPKI_BYTES_OF(key_id.bytes), pool);
    return X509_set_version(certificate, X509_VERSION_3) &&
           ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate),
                                   serial_for(&key_id, start)) &&
           X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), NID_commonName,
                                      V_ASN1_PRINTABLESTRING, (const unsigned char *)name, -1, -1,
                                      0) &&
           ASN1_TIME_set(X509_getm_notBefore(certificate), (time_t)(start - BACKDATING)) &&
           ASN1_TIME_set(X509_getm_notAfter(certificate), (time_t)(start + lifetime));
}

static bool issue(X509 *certificate, const extension_t *extensions, X509 *issuer,
                  EVP_PKEY *issuer_key, apr_pool_t *pool)
{
    if (!X509_set_issuer_name(certificate, X509_get_subject_name(issuer)))
        return false;
    for (; extensions->value; extensions++) {
        X509_EXTENSION *extension = make_extension(extensions, issuer, certificate, pool);
        if (!extension || !X509_add_ext(certificate, extension, -1))
            return false;
    }
    return X509_sign(certificate, issuer_key, EVP_sha256()) > 0;
}

static rpki_time_t start_of_day(rpki_time_t time)
{
    return time - time % RPKI_DAY;
}

bool rpki_identity_make_anchor(EVP_PKEY *key, rpki_time_t now, rpki_bytes_t *anchor,
                               apr_pool_t *pool, rpki_error_t *error)
{
    X509 *certificate = rpki_own_X509(pool, X509_new());
    if (!describe_subject(certificate, key, start_of_day(now), ANCHOR_LIFETIME, pool) ||
        !issue(certificate, anchor_extensions, certificate, key, pool))
        return rpki_fail_openssl(error, "cannot make the identity certificate");
    *anchor = rpki_openssl_encode(certificate, ASN1_ITEM_rptr(X509), pool);
    return anchor->data || rpki_fail_openssl(error, "cannot encode the identity certificate");
}

/* An empty CRL, in force for as long as the certificate that it goes with. */
static bool fill_crl(X509_CRL *crl, const rpki_signer_t *signer, const X509 *certificate,
                     rpki_time_t day, apr_pool_t *pool)
{
    const extension_t authority = {NID_authority_key_identifier, "keyid:always"};
    X509_EXTENSION *extension = make_extension(&authority, signer->anchor, NULL, pool);
    ASN1_INTEGER *number = rpki_own_ASN1_INTEGER(pool, ASN1_INTEGER_new());
    return crl && extension && number && ASN1_INTEGER_set_int64(number, day / RPKI_DAY) &&
           X509_CRL_set_version(crl, X509_CRL_VERSION_2) &&
           X509_CRL_set_issuer_name(crl, X509_get_subject_name(signer->anchor)) &&
           X509_CRL_set1_lastUpdate(crl, X509_get0_notBefore(certificate)) &&
           X509_CRL_set1_nextUpdate(crl, X509_get0_notAfter(certificate)) &&
           X509_CRL_add_ext(crl, extension, -1) &&
           X509_CRL_add1_ext_i2d(crl, NID_crl_number, number, false, X509V3_ADD_DEFAULT) &&
           X509_CRL_sign(crl, signer->anchor_key, EVP_sha256()) > 0;
}

static bool renew(rpki_signer_t *signer, rpki_time_t day, apr_pool_t *pool)
{
    X509 *certificate = rpki_own_X509(pool, X509_new());
    X509_CRL *crl = rpki_own_X509_CRL(pool, X509_CRL_new());
    signer->day = NO_DAY;
    if (!describe_subject(certificate, signer->key, day, SIGNER_LIFETIME, pool) ||
        !issue(certificate, signer_extensions, signer->anchor, signer->anchor_key, pool) ||
        !fill_crl(crl, signer, certificate, day, pool) ||
        !ASN1_item_pack(certificate, ASN1_ITEM_rptr(X509), &signer->certificate) ||
        !ASN1_item_pack(crl, ASN1_ITEM_rptr(X509_CRL), &signer->crl))
        return false;
    signer->key_id = key_id_of(certificate);
    signer->day = day;
    return true;
}

/*
 * A token that hangs must not cost each waiting thread a timeout of its own. A quick failure holds
 * nobody up, and is remembered only for as long as it took.
 */
static bool renew_unless_failing(rpki_signer_t *signer, rpki_time_t day, double asked_at,
                                 apr_pool_t *pool, rpki_error_t *error)
{
    if (asked_at >= signer->retry_at) {
        double start = rpki_monotonic_seconds();
        if (renew(signer, day, pool))
            return true;
        rpki_fail_openssl(&signer->failure,
                          "cannot make the certificate and CRL for signing messages");
        double end = rpki_monotonic_seconds();
        signer->retry_at = end + (end - start < FAILURE_MEMORY ? end - start : FAILURE_MEMORY);
    }
    *error = signer->failure;
    return false;
}

static apr_status_t release_signer(void *object)
{
    rpki_signer_t *signer = object;
    ASN1_STRING_free(signer->certificate);
    ASN1_STRING_free(signer->crl);
    pthread_mutex_destroy(&signer->mutex);
    return APR_SUCCESS;
}

bool rpki_signer_create(rpki_bytes_t anchor, EVP_PKEY *anchor_key, EVP_PKEY *signing_key,
                        rpki_signer_t **signer, apr_pool_t *pool, rpki_error_t *error)
{
    X509 *certificate = rpki_openssl_decode(anchor, ASN1_ITEM_rptr(X509), pool);
    if (!certificate)
        return rpki_fail(error, "the identity certificate is malformed");
    if (!X509_check_private_key(certificate, anchor_key))
        return rpki_fail_openssl(error, "the identity key does not match its certificate");

    *signer = apr_palloc(pool, sizeof(**signer));
    **signer = (rpki_signer_t){
        .anchor = certificate, .anchor_key = anchor_key, .key = signing_key, .day = NO_DAY};
    pthread_mutex_init(&(*signer)->mutex, NULL);
    rpki_pool_own(pool, *signer, release_signer);
    return true;
}

bool rpki_signer_credentials(rpki_signer_t *signer, rpki_time_t now,
                             rpki_credentials_t *credentials, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_time_t day = start_of_day(now);
    *credentials = (rpki_credentials_t){.key = signer->key};

    double asked_at = rpki_monotonic_seconds();
    pthread_mutex_lock(&signer->mutex);
    if (signer->day == day || renew_unless_failing(signer, day, asked_at, pool, error)) {
        credentials->key_id = rpki_bytes_copy(RPKI_BYTES_OF(signer->key_id.bytes), pool);
        credentials->certificate = rpki_bytes_copy(rpki_string_bytes(signer->certificate), pool);
        credentials->crl = rpki_bytes_copy(rpki_string_bytes(signer->crl), pool);
    }
    pthread_mutex_unlock(&signer->mutex);

    return credentials->certificate.data != NULL;
}
