/*
 * The paths and hashes of a set of files. Whatever follows a tree, be it RRDP or a remote
 * repository, is sent the changes between what it has and the tree's inventory.
 *
 * A saved one is DIRECTORY/inventories/HASH, named after its own contents.
 */
#ifndef RPKI_CA_INVENTORY_H
#define RPKI_CA_INVENTORY_H

#include <apr_hash.h>
#include <apr_tables.h>

#include "lib/base/digest.h"

/* Also its form on disk, with the path's NUL. */
typedef struct {
    rpki_hash_t hash;
    char path[];
} rpki_inventory_entry_t;

typedef struct {
    apr_array_header_t *entries; /* of pointers, in the order in which they were added */
    apr_hash_t *by_path;
} rpki_inventory_t;

rpki_inventory_t *rpki_inventory_create(apr_pool_t *pool);
void rpki_inventory_add(rpki_inventory_t *inventory, const char *path, const rpki_hash_t *hash);

/* These give NULL if there is none. */
const rpki_inventory_entry_t *rpki_inventory_at(const rpki_inventory_t *inventory, int index);
const rpki_hash_t *rpki_inventory_find(const rpki_inventory_t *inventory, const char *path);

/* The files under `folder`, which ends in a slash, with `prefix` in its place. */
rpki_inventory_t *rpki_inventory_under(const rpki_inventory_t *inventory, const char *folder,
                                       const char *prefix, apr_pool_t *pool);

typedef struct {
    const char *path;
    const rpki_hash_t *before; /* NULL for a new file */
    const rpki_hash_t *after;  /* NULL for a withdrawn one */
} rpki_file_change_t;

/* An array of rpki_file_change_t. Withdrawals come first, since a file may make way for a folder.
 */
apr_array_header_t *rpki_inventory_changes(const rpki_inventory_t *before,
                                           const rpki_inventory_t *after, apr_pool_t *pool);

/* Durably. */
bool rpki_inventory_save(const rpki_inventory_t *inventory, const char *directory,
                         rpki_hash_t *name, apr_pool_t *pool, rpki_error_t *error);

/* NULL if it is lost or damaged. */
rpki_inventory_t *rpki_inventory_load(const char *directory, const rpki_hash_t *name,
                                      apr_pool_t *pool);

/* Removes all that are saved but these. */
bool rpki_inventories_prune(const char *directory, const rpki_hash_t *kept, size_t kept_count,
                            apr_pool_t *pool, rpki_error_t *error);

#endif
