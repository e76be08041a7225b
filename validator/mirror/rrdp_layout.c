#include "validator/mirror/rrdp_layout.h"

#include <string.h>

#include <apr_strings.h>

#include "lib/base/digest.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

enum {
    HASH_DIGITS = 32,
    MAX_SHOWN_HOST = 64,
    MAX_FOLDER_NAME = 200
};

static const char *hash_of(const char *text, apr_pool_t *pool)
{
    rpki_hash_t hash = rpki_sha256(rpki_bytes_from_text(text));

    return rpki_hex((rpki_bytes_t){hash.bytes, HASH_DIGITS / 2}, pool);
}

const char *rpki_rrdp_copy_path(const char *uri, apr_pool_t *pool)
{
    const char *normal = rpki_uri_normalise(uri, pool);
    const char *host = normal + strlen("https://");
    size_t length = strcspn(host, "/");

    return rpki_format(pool, RPKI_RRDP_ROOT "/%.*s-%s",
                       length < MAX_SHOWN_HOST ? (int)length : MAX_SHOWN_HOST, host,
                       hash_of(normal, pool));
}

const char *rpki_rrdp_anchor_path(const char *uri, apr_pool_t *pool)
{
    return apr_pstrcat(pool, rpki_rrdp_copy_path(uri, pool), ".cer", NULL);
}

/* Slashes become '+'. A name that this would leave ambiguous or too long ends in "%" and a hash. */
const char *rpki_rrdp_folder_name(const char *uri, apr_pool_t *pool)
{
    char *name = rpki_uri_normalise(uri, pool) + strlen("rsync://");

    *strrchr(name, '/') = '\0';
    if (strpbrk(name, "+%") || strlen(name) > MAX_FOLDER_NAME)
        name = rpki_format(pool, "%.*s%%%s", MAX_FOLDER_NAME, name, hash_of(name, pool));
    for (char *slash = name; (slash = strchr(slash, '/'));)
        *slash = '+';
    return name;
}
