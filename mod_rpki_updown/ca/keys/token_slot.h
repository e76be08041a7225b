/* Loading PKCS#11 modules through p11-kit, and finding the one token that a URI names. */
#ifndef RPKI_CA_TOKEN_SLOT_H
#define RPKI_CA_TOKEN_SLOT_H

#include "ca/keys/token_uri.h"

typedef struct {
    CK_FUNCTION_LIST *module;
    CK_SLOT_ID id;
    CK_TOKEN_INFO token;
} rpki_slot_t;

/* The modules are finalised and unloaded with the pool, after a failure too. */
bool rpki_slot_find(const rpki_token_uri_t *uri, rpki_slot_t *slot, apr_pool_t *pool,
                    rpki_error_t *error);

#endif
