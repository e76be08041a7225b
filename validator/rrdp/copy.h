/*
 * Changes the copy of one notification URI (validator/mirror/rrdp_layout.h), whole or not at all.
 *
 * An update is made in a work folder, with a complete new version of each folder that it touches.
 * One rename makes that the copy's .update, where readers look first. Its folders are then moved
 * into place, and if that is cut short, the next fetch goes on with it.
 *
 * An error's code is an errno value if a system call failed.
 */
#ifndef RPKI_VALIDATOR_RRDP_COPY_H
#define RPKI_VALIDATOR_RRDP_COPY_H

#include "validator/rrdp/state.h"

typedef struct {
    const char *path;
    /* Takes what is replaced, which others may be reading. On the same file system. */
    const char *trash;
} rpki_rrdp_copy_t;

/* Finishes an update that was cut short. */
bool rpki_rrdp_copy_settle(const rpki_rrdp_copy_t *copy, apr_pool_t *pool, rpki_error_t *error);

/* Moves the folders and the state in `update` into it. With `is_whole`, all other folders go. */
bool rpki_rrdp_copy_commit(const rpki_rrdp_copy_t *copy, const char *update, bool is_whole,
                           apr_pool_t *pool, rpki_error_t *error);

/* Adds one file to a checksum, or takes it out again. */
void rpki_rrdp_checksum_toggle(rpki_hash_t *checksum, const char *folder, const char *name,
                               const rpki_hash_t *contents);

/* Reads every file. */
bool rpki_rrdp_copy_checksum(const char *path, rpki_hash_t *checksum, apr_pool_t *pool,
                             rpki_error_t *error);

/*
 * Remembers that the folder for that rsync URI is as the server sent it, and tells whether it still
 * is. Both read only that folder. An update of it drops the note.
 */
void rpki_rrdp_copy_note_intact(const char *path, const char *uri, apr_pool_t *pool);
bool rpki_rrdp_copy_is_intact(const char *path, const char *uri, apr_pool_t *pool);

/* From now on the directory of that rsync URI is to be read from rsync's copy. */
bool rpki_rrdp_copy_yield(const char *path, const char *uri, apr_pool_t *pool, rpki_error_t *error);
bool rpki_rrdp_copy_has_yielded(const char *path, apr_pool_t *pool);

/* From now on all are to be read from this copy again. */
bool rpki_rrdp_copy_reclaim(const rpki_rrdp_copy_t *copy, apr_pool_t *pool, rpki_error_t *error);

#endif
