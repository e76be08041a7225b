/* The keys and tokens that the signer has in hand, for all its threads, kept in step with the disk.
 */
#ifndef RPKI_CA_KEY_CACHE_H
#define RPKI_CA_KEY_CACHE_H

#include <openssl/evp.h>

#include "ca/keys/token.h"

typedef struct {
    EVP_PKEY *key; /* with a token, only its public half */
    rpki_key_id_t id;
    rpki_token_t *token; /* or NULL */
} rpki_held_key_t;

typedef struct rpki_key_cache rpki_key_cache_t;

rpki_key_cache_t *rpki_key_cache_create(const char *directory, apr_pool_t *pool);

/* The one token for that URI, which lasts as long as the cache. NULL if the URI is bad. */
rpki_token_t *rpki_key_cache_token(rpki_key_cache_t *cache, const char *uri, rpki_error_t *error);

/* Reads what a key file holds. The key lives in the pool. */
bool rpki_key_cache_decode(rpki_key_cache_t *cache, rpki_bytes_t contents, rpki_held_key_t *key,
                           apr_pool_t *pool, rpki_error_t *error);

/* The key lives in the pool. Unless `fresh`, its file may have changed since the last two sweeps.
 */
bool rpki_key_cache_get(rpki_key_cache_t *cache, const char *name, bool fresh, rpki_held_key_t *key,
                        apr_pool_t *pool, rpki_error_t *error);

/* Forgets the keys whose files had changed or gone by the sweep before. */
void rpki_key_cache_sweep(rpki_key_cache_t *cache, apr_pool_t *scratch);

#endif
