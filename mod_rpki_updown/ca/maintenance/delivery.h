/* The client of the publication protocol (RFC 8181): remote repositories follow the outbox. */
#ifndef RPKI_CA_DELIVERY_H
#define RPKI_CA_DELIVERY_H

#include "ca/publishing/deferred.h"
#include "ca/state/ca.h"

typedef struct {
    bool at_once; /* otherwise only for a change, a retry or a check that is due */
    rpki_time_t timeout;
} rpki_delivery_options_t;

/*
 * Asks each repository what it has, and sends the difference as one query. Adds the number of files
 * sent or withdrawn to `changes`. A repository that fails is noted in its record and in `deferred`.
 * Fails with RPKI_TREE_INCOMPLETE if the outbox must be repaired first. The caller keeps other
 * publishers out.
 */
bool rpki_deliver(rpki_ca_t *ca, const rpki_delivery_options_t *options, size_t *changes,
                  rpki_deferred_t *deferred, apr_pool_t *pool, rpki_error_t *error);

/* Whether the repository answers a list query. It changes nothing there. */
bool rpki_repository_try(rpki_ca_t *ca, const char *sia_base, rpki_time_t timeout, apr_pool_t *pool,
                         rpki_error_t *error);

#endif
