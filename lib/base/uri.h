/* rsync URIs that are safe to map onto a directory tree. */
#ifndef RPKI_LIB_URI_H
#define RPKI_LIB_URI_H

#include "lib/base/bytes.h"

enum {
    RPKI_MAX_URI_LENGTH = 2048
};

/* Whether it starts with rsync://, in any letter case. */
bool rpki_uri_is_rsync(rpki_bytes_t uri);

/*
 * NULL for rsync://HOST[:PORT]/MODULE[/PATH] in printable ASCII with no empty, "." or ".."
 * segment. Otherwise a static phrase such as "has a '..' segment".
 */
const char *rpki_rsync_uri_fault(rpki_bytes_t uri);

/* The same for https://HOST[:PORT]/PATH in printable ASCII, whatever the path. */
const char *rpki_https_uri_fault(const char *uri);

/* RFC 5280 section 7.4: letter case matters in the path alone. */
bool rpki_uri_equal(const char *a, const char *b);

/* A copy of a URI with "://" in it, with the scheme and the host in lower case. */
char *rpki_uri_normalise(const char *uri, apr_pool_t *pool);

#endif
