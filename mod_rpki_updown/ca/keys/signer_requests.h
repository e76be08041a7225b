/* What the signer does when it is asked, and what it may be asked. */
#ifndef RPKI_CA_SIGNER_REQUESTS_H
#define RPKI_CA_SIGNER_REQUESTS_H

#include <pthread.h>

#include "ca/keys/key_cache.h"
#include "ca/keys/signer.h"

typedef struct {
    const char *directory;
    rpki_signer_powers_t powers;
    rpki_key_cache_t *cache;

    pthread_mutex_t lending; /* guards the short-lived key */
    apr_pool_t *lent_pool;
    rpki_bytes_t lent_pem;
    rpki_time_t lent_day;
} rpki_signer_state_t;

/* Any thread may call it. The reply lives in the pool. */
rpki_packet_t rpki_signer_answer(rpki_signer_state_t *signer, const rpki_packet_t *request,
                                 apr_pool_t *pool);

#endif
