#include "lib/encoding/access.h"

#include "lib/base/openssl.h"

RPKI_OWNABLE(AUTHORITY_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free)

typedef struct {
    int method;
    const char *url;
} location_t;

static bool add_location(AUTHORITY_INFO_ACCESS *access, location_t location)
{
    ACCESS_DESCRIPTION *description = ACCESS_DESCRIPTION_new();
    if (!description || sk_ACCESS_DESCRIPTION_push(access, description) <= 0) {
        ACCESS_DESCRIPTION_free(description);
        return false;
    }
    description->method = OBJ_nid2obj(location.method);
    return a2i_GENERAL_NAME(description->location, NULL, NULL, GEN_URI, location.url, false);
}

static rpki_bytes_t encode(const location_t *locations, size_t count, apr_pool_t *pool)
{
    AUTHORITY_INFO_ACCESS *access =
        rpki_own_AUTHORITY_INFO_ACCESS(pool, AUTHORITY_INFO_ACCESS_new());
    bool whole = access != NULL;
    for (size_t i = 0; whole && i < count; i++)
        whole = add_location(access, locations[i]);
    return whole ? rpki_openssl_encode(access, ASN1_ITEM_rptr(AUTHORITY_INFO_ACCESS), pool)
                 : (rpki_bytes_t){0};
}

rpki_bytes_t rpki_sia_of_ca(const char *repository_url, const char *manifest_url,
                            const char *notify_url, apr_pool_t *pool)
{
    const location_t locations[] = {{NID_caRepository, repository_url},
                                    {NID_rpkiManifest, manifest_url},
                                    {NID_rpkiNotify, notify_url}};
    return encode(locations, RPKI_COUNT(locations) - (notify_url == NULL), pool);
}

rpki_bytes_t rpki_sia_of_object(const char *object_url, apr_pool_t *pool)
{
    return encode(&(location_t){NID_signedObject, object_url}, 1, pool);
}

rpki_bytes_t rpki_aia_of(const char *issuer_url, apr_pool_t *pool)
{
    return encode(&(location_t){NID_ad_ca_issuers, issuer_url}, 1, pool);
}
