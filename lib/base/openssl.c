#include "lib/base/openssl.h"

#include <limits.h>

#include <openssl/err.h>

typedef struct {
    ASN1_VALUE *value;
    const ASN1_ITEM *type;
} decoded_t;

static apr_status_t release_decoded(void *object)
{
    decoded_t *decoded = object;

    ASN1_item_free(decoded->value, decoded->type);
    return APR_SUCCESS;
}

rpki_bytes_t rpki_openssl_encode(const void *object, const ASN1_ITEM *type, apr_pool_t *pool)
{
    unsigned char *der = NULL;
    int size = object != NULL ? ASN1_item_i2d(object, &der, type) : 0;

    if (size <= 0)
        return (rpki_bytes_t){0};

    rpki_bytes_t copy = rpki_bytes_copy((rpki_bytes_t){der, (size_t)size}, pool);
    OPENSSL_free(der);
    return copy;
}

void *rpki_openssl_decode(rpki_bytes_t der, const ASN1_ITEM *type, apr_pool_t *pool)
{
    if (der.size == 0 || der.size > INT_MAX)
        return NULL;

    const unsigned char *end = der.data;
    ASN1_VALUE *value = ASN1_item_d2i(NULL, &end, (long)der.size, type);
    if (value == NULL) {
        ERR_clear_error();
        return NULL;
    }

    decoded_t *decoded = apr_palloc(pool, sizeof *decoded);
    *decoded = (decoded_t){value, type};
    rpki_pool_own(pool, decoded, release_decoded);
    return end == der.data + der.size ? value : NULL;
}
