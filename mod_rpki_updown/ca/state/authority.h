/* The CA's own addresses: where it is reached, and where it publishes. */
#ifndef RPKI_CA_AUTHORITY_H
#define RPKI_CA_AUTHORITY_H

#include "ca/state/tx.h"

/* Refuses what cannot work. Adds the final slashes, and takes an empty RRDP URL for none. */
bool rpki_authority_check(rpki_authority_t *authority, apr_pool_t *pool, rpki_error_t *error);

/* The name of a class with a key in that remote repository, or in our own (NULL); or NULL. */
const char *rpki_class_publishing_at(const rpki_tx_t *tx, const char *sia_base);

/* For the audit trail. */
const char *rpki_authority_describe(const rpki_authority_t *authority, apr_pool_t *pool);

/*
 * Takes the service URL, the repository and the RRDP URL of `news`, where they are not NULL.
 * Publishers' certificates name the RRDP URL, so changing it under them takes `force`.
 */
bool rpki_authority_set(rpki_ca_t *ca, const rpki_authority_t *news, bool force, apr_pool_t *pool,
                        rpki_error_t *error);

/* Fails as that would, and changes nothing. */
bool rpki_authority_may_set(rpki_ca_t *ca, const rpki_authority_t *news, bool force,
                            apr_pool_t *pool, rpki_error_t *error);

#endif
