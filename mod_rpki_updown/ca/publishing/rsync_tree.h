/*
 * The published files. Each publication is a whole new tree, DIRECTORY/trees/TIME, which shares its
 * unchanged files with the last by hard links; the link DIRECTORY/current is then switched to it. A
 * tree never changes afterwards, so an rsync that is under way sees one state.
 *
 * The caller keeps other publishers out.
 */
#ifndef RPKI_CA_RSYNC_TREE_H
#define RPKI_CA_RSYNC_TREE_H

#include "ca/publishing/inventory.h"
#include "lib/base/timestamp.h"

/* The error code for a file or folder that the current tree should have had. */
enum {
    RPKI_TREE_INCOMPLETE = -2
};

typedef struct rpki_tree rpki_tree_t;

/* What `current` leads to; NULL if there is no such tree. */
const char *rpki_tree_current(const char *directory, apr_pool_t *pool);

/* A file of the current tree. One that is missing or has another hash is RPKI_TREE_INCOMPLETE. */
bool rpki_tree_read(const char *directory, const char *path, const rpki_hash_t *hash,
                    rpki_bytes_t *contents, apr_pool_t *pool, rpki_error_t *error);

/*
 * Starts a tree. `current` is the current tree's inventory, or NULL if that is not known for sure.
 * Its descriptors close with the pool. NULL on failure.
 */
rpki_tree_t *rpki_tree_begin(const char *directory, const rpki_inventory_t *current,
                             apr_pool_t *pool, rpki_error_t *error);

/* Whether the current tree is known to have this file, so that its contents are not needed. */
bool rpki_tree_can_keep(const rpki_tree_t *tree, const char *path, const rpki_hash_t *hash);

/*
 * Makes the folders on the way. Absent `contents` keep the current tree's file. So do equal ones,
 * modification time and all.
 */
bool rpki_tree_add(rpki_tree_t *tree, const char *path, rpki_bytes_t contents, rpki_error_t *error);

/* Keeps the current tree's files in a folder that has no subfolders. Its path ends in a slash. */
bool rpki_tree_keep_folder(rpki_tree_t *tree, const char *folder, rpki_error_t *error);

typedef struct {
    const char *link;      /* what rpki_tree_current now returns */
    rpki_hash_t inventory; /* saved under this name */
    size_t file_count;
} rpki_switched_tree_t;

/* Makes it durable and current. */
bool rpki_tree_switch(rpki_tree_t *tree, rpki_switched_tree_t *result, rpki_error_t *error);

/* Removes the trees that were superseded more than `retention` seconds ago. */
bool rpki_tree_prune(const char *directory, rpki_time_t retention, apr_pool_t *pool,
                     rpki_error_t *error);

#endif
