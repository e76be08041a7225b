/*
 * The remote repositories that we publish at (RFC 8181). A key stays with the repository that was
 * chosen when it was made, so a class moves by a rollover. ca/maintenance/delivery.h talks to them.
 */
#ifndef RPKI_CA_REPOSITORIES_H
#define RPKI_CA_REPOSITORIES_H

#include "ca/state/ca.h"

/*
 * Chooses it for new keys, and for those that are not yet certified. One with the same sia_base is
 * updated, and keeps its `tls_ca` unless `replace_tls_ca`. It keeps the letter case of its sia_base
 * too, which `repository` is given.
 */
bool rpki_repository_add(rpki_ca_t *ca, rpki_repository_t *repository, bool replace_tls_ca,
                         apr_pool_t *pool, rpki_error_t *error);

/*
 * New keys publish in our own repository again, if they were to publish in this one. It is
 * forgotten once our files there are withdrawn or, with `force`, at once.
 */
bool rpki_repository_remove(rpki_ca_t *ca, const char *sia_base, bool force, apr_pool_t *pool,
                            rpki_error_t *error);

/* Forgets the signing times of the last messages to and from them all. */
bool rpki_repositories_reset_replay(rpki_ca_t *ca, apr_pool_t *pool, rpki_error_t *error);

/* An array of rpki_repository_t. */
bool rpki_repository_list(rpki_ca_t *ca, apr_array_header_t **repositories, apr_pool_t *pool,
                          rpki_error_t *error);

#endif
