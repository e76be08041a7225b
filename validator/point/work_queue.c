#include "validator/point/work_queue.h"

#include <pthread.h>
#include <stdbool.h>

#include <apr_allocator.h>
#include <apr_thread_mutex.h>

#include "lib/base/pool.h"

enum {
    STEPS_PER_BATCH = 32,
    MAX_UNFINISHED_JOBS = 512 /* bounds the results that wait behind one slow job */
};

typedef struct task {
    struct task *next;
    void *job;
    void *result;
    apr_pool_t *results; /* NULL until the work is done */
} task_t;

typedef struct share {
    struct share *next;
    rpki_step_t *step;
    void *context;
    apr_pool_t *results;
    size_t count;
    size_t claimed;
    size_t done;
} share_t;

struct rpki_work_queue {
    rpki_work_t *work;
    rpki_finish_t *finish;
    void *context;
    apr_pool_t *results; /* its allocator has a lock, so any thread may make and end its children */

    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t changed;
    apr_pool_t *pool;
    task_t *oldest; /* not yet finished */
    task_t *unstarted;
    task_t **end;
    size_t unfinished; /* of those that have been started */
    bool finishing;
    share_t *shares; /* with steps that nobody has claimed */
};

static apr_status_t destroy_queue(void *data)
{
    rpki_work_queue_t *queue = data;

    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->lock);
    apr_pool_destroy(queue->results);
    return APR_SUCCESS;
}

rpki_work_queue_t *rpki_work_queue_create(rpki_work_t *work, rpki_finish_t *finish, void *context,
                                          apr_pool_t *pool)
{
    rpki_work_queue_t *queue = apr_palloc(pool, sizeof *queue);
    apr_thread_mutex_t *allocator_lock = NULL;

    *queue = (rpki_work_queue_t){
        work, finish, context, rpki_pool_create(NULL), .pool = pool, .end = &queue->oldest};
    apr_thread_mutex_create(&allocator_lock, APR_THREAD_MUTEX_DEFAULT, queue->results);
    apr_allocator_mutex_set(apr_pool_allocator_get(queue->results), allocator_lock);
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->changed, NULL);
    return rpki_pool_own(pool, queue, destroy_queue);
}

void rpki_work_queue_add(rpki_work_queue_t *queue, void *job)
{
    pthread_mutex_lock(&queue->lock);

    task_t *task = apr_palloc(queue->pool, sizeof *task);
    *task = (task_t){.job = job};
    *queue->end = task;
    queue->end = &task->next;
    if (!queue->unstarted)
        queue->unstarted = task;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
}

static void do_steps(const share_t *share, size_t first, size_t end, const rpki_worker_t *worker)
{
    for (size_t i = first; i < end; i++) {
        share->step(share->context, i, worker);
        apr_pool_clear(worker->scratch);
    }
}

/* This and the next two are entered and left with the lock held, and give it up while they work. */
static void do_batch(rpki_work_queue_t *queue, share_t *share, apr_pool_t *scratch)
{
    size_t first = share->claimed;
    size_t end = share->count - first > STEPS_PER_BATCH ? first + STEPS_PER_BATCH : share->count;

    share->claimed = end;
    if (end == share->count) {
        share_t **link = &queue->shares;

        while (*link != share)
            link = &(*link)->next;
        *link = share->next;
    }
    pthread_mutex_unlock(&queue->lock);
    do_steps(share, first, end, &(rpki_worker_t){queue, scratch, rpki_pool_create(share->results)});
    pthread_mutex_lock(&queue->lock);
    share->done += end - first;
    if (share->done == share->count)
        pthread_cond_broadcast(&queue->changed);
}

static void do_job(rpki_work_queue_t *queue, apr_pool_t *scratch)
{
    task_t *task = queue->unstarted;

    queue->unstarted = task->next;
    queue->unfinished++;
    pthread_mutex_unlock(&queue->lock);

    rpki_worker_t worker = {queue, scratch, rpki_pool_create(queue->results)};
    task->result = queue->work(queue->context, task->job, &worker);
    apr_pool_clear(scratch);
    pthread_mutex_lock(&queue->lock);
    task->results = worker.results;
}

static void finish_oldest(rpki_work_queue_t *queue)
{
    task_t *task = queue->oldest;

    queue->finishing = true;
    pthread_mutex_unlock(&queue->lock);
    queue->finish(queue->context, task->job, task->result);
    apr_pool_destroy(task->results);
    pthread_mutex_lock(&queue->lock);
    queue->finishing = false;
    queue->unfinished--;
    queue->oldest = task->next;
    if (!queue->oldest)
        queue->end = &queue->oldest;
    pthread_cond_broadcast(&queue->changed);
}

static void *serve(void *data)
{
    rpki_work_queue_t *queue = data;
    apr_pool_t *scratch = rpki_pool_create(NULL);

    pthread_mutex_lock(&queue->lock);
    while (queue->oldest) {
        if (queue->oldest->results && !queue->finishing)
            finish_oldest(queue);
        else if (queue->shares)
            do_batch(queue, queue->shares, scratch);
        else if (queue->unstarted && queue->unfinished < MAX_UNFINISHED_JOBS)
            do_job(queue, scratch);
        else
            pthread_cond_wait(&queue->changed, &queue->lock);
    }
    pthread_mutex_unlock(&queue->lock);
    apr_pool_destroy(scratch);
    return NULL;
}

void rpki_work_queue_run(rpki_work_queue_t *queue, unsigned threads)
{
    pthread_t *others = apr_palloc(queue->pool, threads * sizeof *others);
    unsigned started = 0;

    while (started + 1 < threads && pthread_create(&others[started], NULL, serve, queue) == 0)
        started++;
    serve(queue);
    while (started > 0)
        pthread_join(others[--started], NULL);
}

void rpki_work_queue_share(const rpki_worker_t *worker, size_t count, rpki_step_t *step,
                           void *context)
{
    rpki_work_queue_t *queue = worker->queue;
    apr_pool_t *scratch = rpki_pool_create(worker->scratch);
    share_t share = {.step = step, .context = context, .results = worker->results, .count = count};

    if (count <= STEPS_PER_BATCH) {
        do_steps(&share, 0, count, &(rpki_worker_t){queue, scratch, worker->results});
        return;
    }
    pthread_mutex_lock(&queue->lock);
    share.next = queue->shares;
    queue->shares = &share;
    pthread_cond_broadcast(&queue->changed);
    while (share.claimed < count)
        do_batch(queue, &share, scratch);
    while (share.done < count)
        pthread_cond_wait(&queue->changed, &queue->lock);
    pthread_mutex_unlock(&queue->lock);
}
