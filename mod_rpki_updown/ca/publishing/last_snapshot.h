/*
 * Reads an RRDP snapshot of ours, which has one line for each entry of its inventory. The next
 * snapshot copies most of those: one long read is far quicker than opening every object again.
 */
#ifndef RPKI_CA_LAST_SNAPSHOT_H
#define RPKI_CA_LAST_SNAPSHOT_H

#include "ca/publishing/inventory.h"

typedef struct rpki_last_snapshot rpki_last_snapshot_t;

/* `inventory` is as it was loaded. NULL if the file cannot be read. It closes with the pool. */
rpki_last_snapshot_t *rpki_last_snapshot_open(const char *path, const rpki_inventory_t *inventory,
                                              apr_pool_t *pool);

/* The object's line, until the next call. Absent if it has no such object, or has read past it. */
rpki_bytes_t rpki_last_snapshot_line(rpki_last_snapshot_t *snapshot,
                                     const rpki_inventory_entry_t *object);

/* Reads to the end. Only if this holds can the lines that it gave be trusted. */
bool rpki_last_snapshot_has_hash(rpki_last_snapshot_t *snapshot, const rpki_hash_t *hash);

#endif
