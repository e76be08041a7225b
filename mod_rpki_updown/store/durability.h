/*
 * Group commit. A commit is written to the log inside the gate and synced outside it, so nobody
 * holds the gate while waiting for the disk, and one sync serves all who wait.
 */
#ifndef RPKI_STORE_DURABILITY_H
#define RPKI_STORE_DURABILITY_H

#include "store/gate.h"

typedef struct rpki_syncer rpki_syncer_t;

/* A place in Berkeley DB's log. Later places are larger, and 0 is before any. */
uint64_t rpki_log_position(uint32_t file, uint32_t offset);

rpki_syncer_t *rpki_syncer_create(const char *home, apr_pool_t *pool);

/* Returns when the log is on disk up to `position`. Call it outside the gate. */
bool rpki_syncer_wait(rpki_syncer_t *syncer, volatile rpki_gate_state_t *shared, uint64_t position,
                      rpki_error_t *error);

#endif
