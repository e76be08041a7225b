#include "validator/walk/work_queue.h"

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

struct rpki_crew {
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

static apr_status_t destroy_crew(void *data)
{
    rpki_crew_t *crew = data;

    pthread_cond_destroy(&crew->changed);
    pthread_mutex_destroy(&crew->lock);
    apr_pool_destroy(crew->results);
    return APR_SUCCESS;
}

rpki_crew_t *rpki_crew_create(rpki_work_t *work, rpki_finish_t *finish, void *context,
                              apr_pool_t *pool)
{
    rpki_crew_t *crew = apr_palloc(pool, sizeof *crew);
    apr_thread_mutex_t *allocator_lock = NULL;

    *crew = (rpki_crew_t){
        work, finish, context, rpki_pool_create(NULL), .pool = pool, .end = &crew->oldest};
    apr_thread_mutex_create(&allocator_lock, APR_THREAD_MUTEX_DEFAULT, crew->results);
    apr_allocator_mutex_set(apr_pool_allocator_get(crew->results), allocator_lock);
    pthread_mutex_init(&crew->lock, NULL);
    pthread_cond_init(&crew->changed, NULL);
    return rpki_pool_own(pool, crew, destroy_crew);
}

void rpki_crew_add(rpki_crew_t *crew, void *job)
{
    pthread_mutex_lock(&crew->lock);

    task_t *task = apr_palloc(crew->pool, sizeof *task);
    *task = (task_t){.job = job};
    *crew->end = task;
    crew->end = &task->next;
    if (!crew->unstarted)
        crew->unstarted = task;
    pthread_cond_signal(&crew->changed);
    pthread_mutex_unlock(&crew->lock);
}

static void do_steps(const share_t *share, size_t first, size_t end, const rpki_worker_t *worker)
{
    for (size_t i = first; i < end; i++) {
        share->step(share->context, i, worker);
        apr_pool_clear(worker->scratch);
    }
}

/* This and the next two are entered and left with the lock held, and give it up while they work. */
static void do_batch(rpki_crew_t *crew, share_t *share, apr_pool_t *scratch)
{
    size_t first = share->claimed;
    size_t end = share->count - first > STEPS_PER_BATCH ? first + STEPS_PER_BATCH : share->count;

    share->claimed = end;
    if (end == share->count) {
        share_t **link = &crew->shares;

        while (*link != share)
            link = &(*link)->next;
        *link = share->next;
    }
    pthread_mutex_unlock(&crew->lock);
    do_steps(share, first, end, &(rpki_worker_t){crew, scratch, rpki_pool_create(share->results)});
    pthread_mutex_lock(&crew->lock);
    share->done += end - first;
    if (share->done == share->count)
        pthread_cond_broadcast(&crew->changed);
}

static void do_job(rpki_crew_t *crew, apr_pool_t *scratch)
{
    task_t *task = crew->unstarted;

    crew->unstarted = task->next;
    crew->unfinished++;
    pthread_mutex_unlock(&crew->lock);

    rpki_worker_t worker = {crew, scratch, rpki_pool_create(crew->results)};
    task->result = crew->work(crew->context, task->job, &worker);
    apr_pool_clear(scratch);
    pthread_mutex_lock(&crew->lock);
    task->results = worker.results;
}

static void finish_oldest(rpki_crew_t *crew)
{
    task_t *task = crew->oldest;

    crew->finishing = true;
    pthread_mutex_unlock(&crew->lock);
    crew->finish(crew->context, task->job, task->result);
    apr_pool_destroy(task->results);
    pthread_mutex_lock(&crew->lock);
    crew->finishing = false;
    crew->unfinished--;
    crew->oldest = task->next;
    if (!crew->oldest)
        crew->end = &crew->oldest;
    pthread_cond_broadcast(&crew->changed);
}

static void *serve(void *data)
{
    rpki_crew_t *crew = data;
    apr_pool_t *scratch = rpki_pool_create(NULL);

    pthread_mutex_lock(&crew->lock);
    while (crew->oldest) {
        if (crew->oldest->results && !crew->finishing)
            finish_oldest(crew);
        else if (crew->shares)
            do_batch(crew, crew->shares, scratch);
        else if (crew->unstarted && crew->unfinished < MAX_UNFINISHED_JOBS)
            do_job(crew, scratch);
        else
            pthread_cond_wait(&crew->changed, &crew->lock);
    }
    pthread_mutex_unlock(&crew->lock);
    apr_pool_destroy(scratch);
    return NULL;
}

void rpki_crew_run(rpki_crew_t *crew, unsigned threads)
{
    pthread_t *others = apr_palloc(crew->pool, threads * sizeof *others);
    unsigned started = 0;

    while (started + 1 < threads && pthread_create(&others[started], NULL, serve, crew) == 0)
        started++;
    serve(crew);
    while (started > 0)
        pthread_join(others[--started], NULL);
}

void rpki_crew_share(const rpki_worker_t *worker, size_t count, rpki_step_t *step, void *context)
{
    rpki_crew_t *crew = worker->crew;
    apr_pool_t *scratch = rpki_pool_create(worker->scratch);
    share_t share = {.step = step, .context = context, .results = worker->results, .count = count};

    if (count <= STEPS_PER_BATCH) {
        do_steps(&share, 0, count, &(rpki_worker_t){crew, scratch, worker->results});
        return;
    }
    pthread_mutex_lock(&crew->lock);
    share.next = crew->shares;
    crew->shares = &share;
    pthread_cond_broadcast(&crew->changed);
    while (share.claimed < count)
        do_batch(crew, &share, scratch);
    while (share.done < count)
        pthread_cond_wait(&crew->changed, &crew->lock);
    pthread_mutex_unlock(&crew->lock);
}
