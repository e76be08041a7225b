/*
 * Threads that work through a queue of jobs. The jobs run side by side, but are finished one at a
 * time and in the order in which they were added, so nothing that follows depends on timing.
 */
#ifndef RPKI_VALIDATOR_WORK_QUEUE_H
#define RPKI_VALIDATOR_WORK_QUEUE_H

#include <stddef.h>

#include <apr_pools.h>

typedef struct rpki_work_queue rpki_work_queue_t;

typedef struct {
    rpki_work_queue_t *queue;
    apr_pool_t *scratch; /* cleared when the function that was given it returns */
    apr_pool_t *results; /* lasts until the job has been finished */
} rpki_worker_t;

/* Runs in any thread, and returns a result for rpki_finish_t. */
typedef void *rpki_work_t(void *context, void *job, const rpki_worker_t *worker);
/* May add jobs. */
typedef void rpki_finish_t(void *context, void *job, void *result);
typedef void rpki_step_t(void *context, size_t index, const rpki_worker_t *worker);

rpki_work_queue_t *rpki_work_queue_create(rpki_work_t *work, rpki_finish_t *finish, void *context,
                                          apr_pool_t *pool);

void rpki_work_queue_add(rpki_work_queue_t *queue, void *job);

/* Returns when no job is left. The caller is one of the threads, so it needs no others to start. */
void rpki_work_queue_run(rpki_work_queue_t *queue, unsigned threads);

/* Within a job: does a step for each index below `count`, with the help of the other threads. */
void rpki_work_queue_share(const rpki_worker_t *worker, size_t count, rpki_step_t *step,
                           void *context);

#endif
