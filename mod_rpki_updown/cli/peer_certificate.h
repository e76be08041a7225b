/* Certificates that pass through rpki-ca: the little that it reads from them, and their PEM. */
#ifndef RPKI_CLI_PEER_CERTIFICATE_H
#define RPKI_CLI_PEER_CERTIFICATE_H

#include "lib/digest.h"

typedef struct {
    rpki_key_id_t key_id;
    const char *repository; /* its first caRepository URI, in the pool, or "" */
} rpki_peer_certificate_t;

/* Judges nothing but the syntax. */
bool rpki_peer_certificate_decode(rpki_bytes_t der, rpki_peer_certificate_t *certificate,
                                  apr_pool_t *pool);

/* It ends in a newline. */
char *rpki_certificate_pem(rpki_bytes_t der, apr_pool_t *pool);

#endif
