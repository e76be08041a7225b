#include "ca/publishing/publisher_files.h"

#include <string.h>

#include <apr_strings.h>

#include "ca/issuing/products.h"
#include "ca/state/transaction.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

enum {
    FILES_PER_TURN = 2000,
    CHANGES_PER_TURN = 200
};

/* Returns the batch that the change falls in. */
static int64_t note_change(const rpki_tx_t *tx, const char *path)
{
    rpki_point_t point = {.name = RPKI_PUBLISHERS_POINT};
    rpki_load(tx, &point);
    if (point.changed_batch <= point.sealed_batch)
        rpki_point_touch(tx, point.name);
    rpki_publisher_change_t change = {point.sealed_batch + 1, path};
    rpki_save(tx, &change);
    return change.batch;
}

void rpki_publisher_file_put(const rpki_tx_t *tx, const char *publisher, const char *path,
                             rpki_bytes_t contents, const rpki_hash_t *hash)
{
    rpki_publisher_file_t file = {.path = path,
                                  .batch = note_change(tx, path),
                                  .publisher = publisher,
                                  .hash = *hash,
                                  .size = (int64_t)contents.size,
                                  .received_at = tx->now};
    rpki_publisher_object_t object = {path, file.batch, contents};
    rpki_save(tx, &file);
    rpki_save(tx, &object);
}

void rpki_publisher_file_withdraw(const rpki_tx_t *tx, const char *path)
{
    rpki_publisher_file_t file = {.path = path, .batch = note_change(tx, path), .withdrawn = true};
    rpki_publisher_object_t object = {.path = path, .batch = file.batch};
    rpki_save(tx, &file);
    rpki_erase(tx, &object);
}

bool rpki_publisher_file_at(const rpki_tx_t *tx, const char *path, int64_t batch,
                            rpki_publisher_file_t *file)
{
    rpki_scan_t scan = rpki_scan(tx, file, rpki_under(path));
    while (rpki_next(tx, &scan, file)) {
        if (file->batch <= batch)
            return !file->withdrawn;
    }
    return false;
}

rpki_bytes_t rpki_publisher_file_contents(const rpki_tx_t *tx, const rpki_publisher_file_t *file)
{
    rpki_publisher_object_t object = {.path = file->path, .batch = file->batch};
    if (!rpki_load(tx, &object))
        rpki_txn_fault(tx->txn, "the store has lost %s: run `rpki-ca verify`", file->path);
    return object.contents;
}

rpki_file_walk_t rpki_publisher_files(const char *prefix, int64_t batch, apr_pool_t *pool)
{
    return (rpki_file_walk_t){
        .scan = rpki_record_scan(&rpki_publisher_file_table, rpki_bytes_from_text(prefix), pool),
        .batch = batch,
    };
}

rpki_file_walk_t rpki_publisher_own_files(const char *handle, apr_pool_t *pool)
{
    rpki_file_walk_t walk =
        rpki_publisher_files(rpki_format(pool, "%s/", handle), RPKI_LATEST_BATCH, pool);
    walk.publisher = handle;
    return walk;
}

bool rpki_publisher_files_next(const rpki_tx_t *tx, rpki_file_walk_t *walk,
                               rpki_publisher_file_t *file)
{
    while (rpki_next(tx, &walk->scan, file)) {
        if (file->batch > walk->batch || strcmp(file->path, walk->settled) == 0)
            continue;
        apr_cpystrn(walk->settled, file->path, sizeof walk->settled);
        if (!file->withdrawn && (!walk->publisher || strcmp(file->publisher, walk->publisher) == 0))
            return true;
    }
    return false;
}

typedef struct {
    rpki_file_walk_t walk;
    apr_array_header_t *files;
    bool more;
} inventory_t;

static bool list_some(const rpki_tx_t *tx, void *context)
{
    inventory_t *inventory = context;
    rpki_publisher_file_t file;
    for (int i = 0; i < FILES_PER_TURN && inventory->more; i++) {
        inventory->more = rpki_publisher_files_next(tx, &inventory->walk, &file);
        if (inventory->more)
            APR_ARRAY_PUSH(inventory->files, rpki_publisher_file_t) = file;
    }
    return true;
}

bool rpki_publisher_files_list(rpki_ca_t *ca, const char *handle, apr_array_header_t **files,
                               apr_pool_t *pool, rpki_error_t *error)
{
    *files = apr_array_make(pool, 1, sizeof(rpki_publisher_file_t));
    inventory_t inventory = {rpki_publisher_own_files(handle, pool), *files, true};
    while (inventory.more) {
        if (!rpki_peek(ca, list_some, &inventory, pool, error))
            return false;
    }
    return true;
}

static void forget_change(const rpki_tx_t *tx, rpki_publisher_change_t *change)
{
    rpki_publisher_file_t file;
    rpki_scan_t scan = rpki_scan(tx, &file, rpki_under(change->path));
    while (rpki_next(tx, &scan, &file)) {
        if (file.batch > change->batch || (file.batch == change->batch && !file.withdrawn))
            continue;
        rpki_publisher_object_t object = {.path = file.path, .batch = file.batch};
        rpki_erase(tx, &file);
        rpki_erase(tx, &object);
    }
    rpki_erase(tx, change);
}

typedef struct {
    int64_t batch;
    bool more;
} pruning_t;

static bool prune_some(const rpki_tx_t *tx, void *context)
{
    pruning_t *pruning = context;
    rpki_publisher_change_t change;
    rpki_scan_t scan = rpki_scan(tx, &change, RPKI_ALL);
    for (int i = 0; i < CHANGES_PER_TURN && pruning->more; i++) {
        pruning->more = rpki_next(tx, &scan, &change) && change.batch <= pruning->batch;
        if (pruning->more)
            forget_change(tx, &change);
    }
    return true;
}

bool rpki_publisher_files_prune(rpki_ca_t *ca, int64_t batch, apr_pool_t *pool, rpki_error_t *error)
{
    pruning_t pruning = {batch, true};
    for (apr_pool_t *turn = rpki_pool_create(pool); pruning.more; apr_pool_clear(turn)) {
        if (!rpki_transact(ca, prune_some, &pruning, turn, error))
            return false;
    }
    return true;
}
