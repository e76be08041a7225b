/*
 * What is meant for remote repositories is published like the rest, but into a tree that nobody
 * serves, DIR/publish/outbox/current, with a folder for each. It waits there until they have it.
 */
#ifndef RPKI_CA_OUTBOX_H
#define RPKI_CA_OUTBOX_H

#include "ca/state/records.h"

const char *rpki_outbox_directory(const rpki_ca_t *ca, apr_pool_t *pool);

/* `outbox` is the record of RPKI_OUTBOX_POINT. */
bool rpki_outbox_is_used(const rpki_authority_t *authority, const rpki_point_t *outbox);

/* Where a repository's files are in their tree: with a final slash, or "" for our own (NULL). */
const char *rpki_folder_of_repository(const char *sia_base, apr_pool_t *pool);

/* Whether the repository has accepted the outbox as it is now. Our own always has. */
bool rpki_outbox_is_delivered(const rpki_tx_t *tx, const char *sia_base);

#endif
