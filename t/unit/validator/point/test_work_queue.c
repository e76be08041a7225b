/* The walk's threads: every step is done once, and jobs are finished in the order of their adding.
 */
#include "lib/base/pool.h"
#include "t/unit/support.h"
#include "validator/point/work_queue.h"

enum {
    JOBS = 2000,
    LARGE_EVERY = 97,
    LARGE_STEPS = 1000
};

typedef struct {
    rpki_work_queue_t *queue;
    size_t numbers[JOBS];
    size_t added;
    size_t finished;
    size_t faults;
} trial_t;

static size_t steps_of(size_t number)
{
    return number % LARGE_EVERY == 0 ? LARGE_STEPS : number % 40;
}

static void add_job(trial_t *trial)
{
    if (trial->added < JOBS) {
        trial->numbers[trial->added] = trial->added;
        rpki_work_queue_add(trial->queue, &trial->numbers[trial->added++]);
    }
}

static void step(void *context, size_t index, const rpki_worker_t *worker)
{
    size_t **slots = context;
    size_t *value = apr_palloc(worker->results, sizeof *value);

    *value = slots[index] ? SIZE_MAX : index;
    slots[index] = value;
}

static void *work(void *context, void *job, const rpki_worker_t *worker)
{
    size_t count = steps_of(*(size_t *)job);
    size_t **slots = apr_pcalloc(worker->results, count * sizeof *slots);

    (void)context;
    rpki_work_queue_share(worker, count, step, slots);
    return slots;
}

/* cmocka's assertions may only be made in the main thread, so this counts. */
static void finish(void *context, void *job, void *result)
{
    trial_t *trial = context;
    size_t number = *(size_t *)job;
    size_t **slots = result;

    trial->faults += number != trial->finished++;
    for (size_t i = 0; i < steps_of(number); i++)
        trial->faults += !slots[i] || *slots[i] != i;
    for (int children = 0; children < 3; children++)
        add_job(trial);
}

static void jobs_finish_in_order_with_any_number_of_threads(void **state)
{
    (void)state;
    for (unsigned threads = 1; threads <= 16; threads *= 4) {
        apr_pool_t *pool = rpki_pool_create(test_pool());
        trial_t *trial = apr_pcalloc(pool, sizeof *trial);

        trial->queue = rpki_work_queue_create(work, finish, trial, pool);
        add_job(trial);
        rpki_work_queue_run(trial->queue, threads);
        assert_int_equal(trial->finished, JOBS);
        assert_int_equal(trial->faults, 0);
        apr_pool_destroy(pool);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jobs_finish_in_order_with_any_number_of_threads),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
