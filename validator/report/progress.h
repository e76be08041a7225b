/* A run's stopwatch, and the line on standard error that a long run updates, if that is a terminal.
 */
#ifndef RPKI_VALIDATOR_PROGRESS_H
#define RPKI_VALIDATOR_PROGRESS_H

#include "validator/sync/sync.h"

typedef struct rpki_progress rpki_progress_t;

/*
 * It has a thread, so that it also moves while the walk waits for a server. Always stop it.
 * `sync` may be NULL.
 */
rpki_progress_t *rpki_progress_start(rpki_sync_t *sync, apr_pool_t *pool);

void rpki_progress_count(rpki_progress_t *progress); /* one more object */

/* Wipes the line, and returns the seconds since the start. */
double rpki_progress_stop(rpki_progress_t *progress);

#endif
