/* The RFC 7512 URI of a key store: which token, through which module, and where its PIN is. */
#ifndef RPKI_CA_TOKEN_URI_H
#define RPKI_CA_TOKEN_URI_H

#include <p11-kit/uri.h>

#include "lib/base/bytes.h"

#define RPKI_TOKEN_SCHEME "pkcs11:"

typedef struct {
    const char *text;
    const char *name; /* for messages: the text without its query */
    P11KitUri *parts;
    const char *pin_file; /* or NULL */
} rpki_token_uri_t;

/* An error never quotes the text, which may hold a PIN. */
bool rpki_token_uri_parse(const char *text, rpki_token_uri_t *uri, apr_pool_t *pool,
                          rpki_error_t *error);

#endif
