#include "cli/peer_certificate.h"

#include <apr_strings.h>

#include "lib/openssl.h"
#include "lib/text.h"

enum {
    PEM_LINE_WIDTH = 64
};

static const char *repository_of(const X509 *certificate, apr_pool_t *pool)
{
    AUTHORITY_INFO_ACCESS *sia = X509_get_ext_d2i(certificate, NID_sinfo_access, NULL, NULL);
    const char *found = NULL;

    for (int i = 0; !found && i < sk_ACCESS_DESCRIPTION_num(sia); i++) {
        const ACCESS_DESCRIPTION *access = sk_ACCESS_DESCRIPTION_value(sia, i);
        if (OBJ_obj2nid(access->method) != NID_caRepository || access->location->type != GEN_URI)
            continue;
        const ASN1_IA5STRING *uri = access->location->d.uniformResourceIdentifier;
        found = apr_pstrmemdup(pool, (const char *)uri->data, (size_t)uri->length);
    }
    AUTHORITY_INFO_ACCESS_free(sia);
    return found ? found : "";
}

bool rpki_peer_certificate_decode(rpki_bytes_t der, rpki_peer_certificate_t *certificate,
                                  apr_pool_t *pool)
{
    const X509 *decoded = rpki_openssl_decode(der, ASN1_ITEM_rptr(X509), pool);
    const ASN1_BIT_STRING *key = decoded ? X509_get0_pubkey_bitstr(decoded) : NULL;

    if (!key)
        return false;
    certificate->key_id = rpki_key_id((rpki_bytes_t){key->data, (size_t)key->length});
    certificate->repository = repository_of(decoded, pool);
    return true;
}

char *rpki_certificate_pem(rpki_bytes_t der, apr_pool_t *pool)
{
    return rpki_format(pool, "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n",
                       rpki_base64(der, PEM_LINE_WIDTH, pool));
}
