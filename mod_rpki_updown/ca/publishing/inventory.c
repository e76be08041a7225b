#include "ca/publishing/inventory.h"

#include <string.h>

#include "ca/publishing/public_files.h"
#include "lib/base/file.h"
#include "lib/base/text.h"

#define INVENTORIES "inventories"

rpki_inventory_t *rpki_inventory_create(apr_pool_t *pool)
{
    rpki_inventory_t *inventory = apr_palloc(pool, sizeof *inventory);
    *inventory = (rpki_inventory_t){apr_array_make(pool, 1, sizeof(rpki_inventory_entry_t *)),
                                    apr_hash_make(pool)};
    return inventory;
}

static size_t size_of_entry(const char *path)
{
    return sizeof(rpki_inventory_entry_t) + strlen(path) + 1;
}

static void enter(rpki_inventory_t *inventory, const rpki_inventory_entry_t *entry)
{
    APR_ARRAY_PUSH(inventory->entries, const rpki_inventory_entry_t *) = entry;
    apr_hash_set(inventory->by_path, entry->path, APR_HASH_KEY_STRING, &entry->hash);
}

void rpki_inventory_add(rpki_inventory_t *inventory, const char *path, const rpki_hash_t *hash)
{
    rpki_inventory_entry_t *entry = apr_palloc(inventory->entries->pool, size_of_entry(path));
    entry->hash = *hash;
    memcpy(entry->path, path, strlen(path) + 1);
    enter(inventory, entry);
}

const rpki_inventory_entry_t *rpki_inventory_at(const rpki_inventory_t *inventory, int index)
{
    return index < inventory->entries->nelts
               ? APR_ARRAY_IDX(inventory->entries, index, const rpki_inventory_entry_t *)
               : NULL;
}

const rpki_hash_t *rpki_inventory_find(const rpki_inventory_t *inventory, const char *path)
{
    return apr_hash_get(inventory->by_path, path, APR_HASH_KEY_STRING);
}

rpki_inventory_t *rpki_inventory_under(const rpki_inventory_t *inventory, const char *folder,
                                       const char *prefix, apr_pool_t *pool)
{
    rpki_inventory_t *part = rpki_inventory_create(pool);
    size_t length = strlen(folder);
    const rpki_inventory_entry_t *entry;
    for (int i = 0; (entry = rpki_inventory_at(inventory, i)); i++) {
        if (strncmp(entry->path, folder, length) == 0)
            rpki_inventory_add(part, rpki_format(pool, "%s%s", prefix, &entry->path[length]),
                               &entry->hash);
    }
    return part;
}

apr_array_header_t *rpki_inventory_changes(const rpki_inventory_t *before,
                                           const rpki_inventory_t *after, apr_pool_t *pool)
{
    apr_array_header_t *changes = apr_array_make(pool, 1, sizeof(rpki_file_change_t));
    const rpki_inventory_entry_t *entry;
    for (int i = 0; (entry = rpki_inventory_at(before, i)); i++) {
        if (!rpki_inventory_find(after, entry->path))
            APR_ARRAY_PUSH(changes, rpki_file_change_t) =
                (rpki_file_change_t){entry->path, .before = &entry->hash};
    }
    for (int i = 0; (entry = rpki_inventory_at(after, i)); i++) {
        const rpki_hash_t *old = rpki_inventory_find(before, entry->path);
        if (!old || !rpki_hash_equal(old, &entry->hash))
            APR_ARRAY_PUSH(changes, rpki_file_change_t) =
                (rpki_file_change_t){entry->path, old, &entry->hash};
    }
    return changes;
}

static const char *path_of(const char *directory, const rpki_hash_t *name, apr_pool_t *pool)
{
    return rpki_format(pool, "%s/" INVENTORIES "/%s", directory,
                       rpki_hex(RPKI_BYTES_OF(name->bytes), pool));
}

bool rpki_inventory_save(const rpki_inventory_t *inventory, const char *directory,
                         rpki_hash_t *name, apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_inventory_entry_t *entry;
    size_t size = 0;
    for (int i = 0; (entry = rpki_inventory_at(inventory, i)); i++)
        size += size_of_entry(entry->path);
    uint8_t *data = apr_palloc(pool, size + 1);
    uint8_t *end = data;
    for (int i = 0; (entry = rpki_inventory_at(inventory, i)); i++)
        end = mempcpy(end, entry, size_of_entry(entry->path));

    const rpki_bytes_t contents = {data, size};
    *name = rpki_sha256(contents);
    return rpki_public_directory_make(rpki_format(pool, "%s/" INVENTORIES, directory), error) &&
           rpki_file_replace(path_of(directory, name, pool), contents, RPKI_PUBLIC_FILE_MODE, pool,
                             error);
}

rpki_inventory_t *rpki_inventory_load(const char *directory, const rpki_hash_t *name,
                                      apr_pool_t *pool)
{
    rpki_bytes_t contents;
    rpki_error_t lost;
    if (!rpki_file_read(path_of(directory, name, pool), INT32_MAX, &contents, pool, &lost))
        return NULL;
    rpki_hash_t hash = rpki_sha256(contents);
    if (!rpki_hash_equal(&hash, name))
        return NULL;
    rpki_inventory_t *inventory = rpki_inventory_create(pool);
    for (size_t at = 0; at + sizeof(rpki_inventory_entry_t) < contents.size;) {
        const rpki_inventory_entry_t *entry = (const rpki_inventory_entry_t *)&contents.data[at];
        enter(inventory, entry);
        at += size_of_entry(entry->path);
    }
    return inventory;
}

bool rpki_inventories_prune(const char *directory, const rpki_hash_t *kept, size_t kept_count,
                            apr_pool_t *pool, rpki_error_t *error)
{
    apr_hash_t *names = apr_hash_make(pool);
    for (size_t i = 0; i < kept_count; i++)
        apr_hash_set(names, rpki_hex(RPKI_BYTES_OF(kept[i].bytes), pool), APR_HASH_KEY_STRING, "");
    return rpki_directory_remove_others(rpki_format(pool, "%s/" INVENTORIES, directory), names,
                                        pool, error);
}
