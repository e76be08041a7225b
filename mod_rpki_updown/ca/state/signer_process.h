/* The process in which a CA's signer runs. It has the rights of the CA directory's owner. */
#ifndef RPKI_CA_SIGNER_PROCESS_H
#define RPKI_CA_SIGNER_PROCESS_H

#include "ca/keys/signer.h"
#include "ca/state/ca.h"

/* Makes this process the signer. It returns only if it cannot. */
void rpki_ca_run_signer(const rpki_ca_t *ca, const rpki_signer_powers_t *powers, int door,
                        apr_pool_t *pool, rpki_error_t *error);

/* Gives the CA a signer of its own, which ends with the pool or with us. No threads may run. */
bool rpki_ca_fork_signer(rpki_ca_t *ca, const rpki_signer_powers_t *powers, apr_pool_t *pool,
                         rpki_error_t *error);

#endif
