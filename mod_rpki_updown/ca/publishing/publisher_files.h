/*
 * The files of our publishers, in the store. A change adds a version in the open batch of
 * RPKI_PUBLISHERS_POINT and leaves the earlier ones alone. So a sealed batch stands still while it
 * is read in many short transactions, and never holds half of a query.
 */
#ifndef RPKI_CA_PUBLISHER_FILES_H
#define RPKI_CA_PUBLISHER_FILES_H

#include "ca/state/records.h"

/* As a batch: with every change so far, sealed or not. */
#define RPKI_LATEST_BATCH INT64_MAX

enum {
    RPKI_MAX_PUBLISHER_PATH = 500 /* what a key of the store has room for */
};

/* The caller has checked the path, and keeps the publisher's use. */
void rpki_publisher_file_put(const rpki_tx_t *tx, const char *publisher, const char *path,
                             rpki_bytes_t contents, const rpki_hash_t *hash);
void rpki_publisher_file_withdraw(const rpki_tx_t *tx, const char *path);

/* False if there was no such file at the end of that batch. */
bool rpki_publisher_file_at(const rpki_tx_t *tx, const char *path, int64_t batch,
                            rpki_publisher_file_t *file);

rpki_bytes_t rpki_publisher_file_contents(const rpki_tx_t *tx, const rpki_publisher_file_t *file);

/* A walk over files in the byte order of their paths. It may go on in a later transaction. */
typedef struct {
    rpki_scan_t scan;
    int64_t batch;
    const char *publisher;            /* or NULL for everybody's */
    char settled[RPKI_STORE_MAX_KEY]; /* the last path whose version it has seen */
} rpki_file_walk_t;

/* Those whose paths begin with `prefix`, as they were at the end of that batch. */
rpki_file_walk_t rpki_publisher_files(const char *prefix, int64_t batch, apr_pool_t *pool);
/* Those that one publisher has now, without the files of publishers nested in its base. */
rpki_file_walk_t rpki_publisher_own_files(const char *handle, apr_pool_t *pool);
bool rpki_publisher_files_next(const rpki_tx_t *tx, rpki_file_walk_t *walk,
                               rpki_publisher_file_t *file);

/* An array of the rpki_publisher_file_t that one publisher has now, read in short transactions. */
bool rpki_publisher_files_list(rpki_ca_t *ca, const char *handle, apr_array_header_t **files,
                               apr_pool_t *pool, rpki_error_t *error);

/*
 * Forgets the changes up to `batch` and the versions that they superseded, in short transactions.
 * Earlier batches can no longer be read.
 */
bool rpki_publisher_files_prune(rpki_ca_t *ca, int64_t batch, apr_pool_t *pool,
                                rpki_error_t *error);

#endif
