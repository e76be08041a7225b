/*
 * The published files. Each publication is a whole new tree, DIR/publish/trees/TIME, which shares
 * its unchanged files with the last by hard links; the link DIR/publish/current is then switched to
 * it. A tree never changes afterwards, so an rsync that is under way sees one state.
 *
 * The caller keeps other publishers out.
 */
#ifndef RPKI_CA_RSYNC_TREE_H
#define RPKI_CA_RSYNC_TREE_H

#include "lib/base/bytes.h"
#include "lib/base/timestamp.h"

/* The error code for a file or directory that the current tree should have had. */
enum {
    RPKI_TREE_INCOMPLETE = -2
};

typedef struct rpki_tree rpki_tree_t;

/* What `current` leads to; NULL if there is no such tree. */
const char *rpki_tree_current(const char *publish_directory, apr_pool_t *pool);

/* Starts a tree, and enters its root. Its descriptors close with the pool. NULL on failure. */
rpki_tree_t *rpki_tree_begin(const char *publish_directory, apr_pool_t *pool, rpki_error_t *error);

/* Finishes the directory that it was in, and makes one under the root. */
bool rpki_tree_enter(rpki_tree_t *tree, const char *name, rpki_error_t *error);

/* Absent `contents` keep the current tree's file. So do equal ones, modification time and all. */
bool rpki_tree_add(rpki_tree_t *tree, const char *name, rpki_bytes_t contents, rpki_error_t *error);

/* Keeps all of the current tree's files in this directory. */
bool rpki_tree_keep_all(rpki_tree_t *tree, rpki_error_t *error);

/* Makes it durable and current. `link` is what rpki_tree_current will then return. */
bool rpki_tree_switch(rpki_tree_t *tree, const char **link, size_t *file_count,
                      rpki_error_t *error);

/* Removes the trees that were superseded more than `retention` seconds ago. */
bool rpki_tree_prune(const char *publish_directory, rpki_time_t retention, apr_pool_t *pool,
                     rpki_error_t *error);

#endif
