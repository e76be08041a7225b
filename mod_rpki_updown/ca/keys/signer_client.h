/* Calls to the signer, from any number of threads at once. */
#ifndef RPKI_CA_SIGNER_CLIENT_H
#define RPKI_CA_SIGNER_CLIENT_H

#include "ca/keys/signer_channel.h"

typedef struct rpki_signer_client rpki_signer_client_t;

/* It borrows the door, and must not be used on both sides of a fork. */
rpki_signer_client_t *rpki_signer_client_create(int door, rpki_time_t timeout, apr_pool_t *pool);

/* The reply lives in the pool. A refusal is a failure. */
bool rpki_signer_call(rpki_signer_client_t *client, rpki_packet_t request, rpki_packet_t *reply,
                      apr_pool_t *pool, rpki_error_t *error);

#endif
