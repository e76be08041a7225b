/*
 * The copies that fetching leaves in the mirror: which of two is in use, and when one is removed.
 *
 * MIRROR/.named/ has a file for each, which holds its path, is named by the hash of that, and is
 * touched by every run that meets its name. What we never fetched has none, and so is never
 * removed.
 */
#ifndef RPKI_VALIDATOR_SYNC_COPIES_H
#define RPKI_VALIDATOR_SYNC_COPIES_H

#include "validator/sync/transfer.h"

/* Whether its units have a copy of their own, and are not part of another's. */
bool rpki_scope_is_copy(rpki_scope_t scope);

/* Where the copy for a unit with that key is, relative to the mirror. */
const char *rpki_copy_path(rpki_scope_t scope, const char *key, apr_pool_t *pool);

#endif
