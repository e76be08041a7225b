/*
 * Every sync of the store, libdb's own included.
 *
 * A commit is written to the log inside the gate and synced outside it, so nobody holds the gate
 * while waiting for the disk, and one sync serves all who wait.
 *
 * When a sync fails, Linux tells one caller and marks the pages clean: they can still be read, and
 * the next sync succeeds without writing them. So syncs take turns, and after one that failed, or
 * whose process died before it could tell, all are refused until the files have been settled.
 */
#ifndef RPKI_STORE_DURABILITY_H
#define RPKI_STORE_DURABILITY_H

#include "store/gate.h"

typedef struct rpki_syncer rpki_syncer_t;

/* All that had been committed at one moment. */
typedef struct {
    uint64_t position;
    uint32_t generation;
    uint32_t losses;
} rpki_commits_t;

/* A place in Berkeley DB's log. Later places are larger, and 0 is before any. */
uint64_t rpki_log_position(uint32_t file, uint32_t offset);

/* `timeout` bounds each wait for a turn to sync. */
rpki_syncer_t *rpki_syncer_create(const char *home, const char *database, rpki_time_t timeout,
                                  apr_pool_t *pool);

/* Between these two, which follow the gate, libdb's syncs in this thread are the syncer's. */
void rpki_syncer_enter(rpki_syncer_t *syncer, volatile rpki_gate_state_t *shared);
void rpki_syncer_leave(void);

/*
 * Before a recovery, which takes all that it can read to be on disk: makes that true, and begins a
 * new generation. Returns 0 or an errno value.
 */
int rpki_syncer_settle(rpki_syncer_t *syncer, volatile rpki_gate_state_t *shared);

/* Call the first inside the gate, and the second outside. It succeeds once they are on disk. */
rpki_commits_t rpki_commits_so_far(volatile rpki_gate_state_t *shared);
bool rpki_syncer_wait(rpki_syncer_t *syncer, volatile rpki_gate_state_t *shared,
                      rpki_commits_t commits, rpki_error_t *error);

#endif
