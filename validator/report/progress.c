#include "validator/report/progress.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/timestamp.h"

#define WIPE_LINE "\r\033[K"

struct rpki_progress {
    rpki_sync_t *sync;
    double start;
    atomic_size_t objects;
    bool has_thread;
    pthread_t thread;
    sem_t stop;
};

static bool stops_within_a_second(rpki_progress_t *progress)
{
    struct timespec deadline;

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    return sem_timedwait(&progress->stop, &deadline) == 0;
}

static void print_line(rpki_progress_t *progress)
{
    fprintf(stderr, WIPE_LINE "%zu objects in %.0f s", atomic_load(&progress->objects),
            rpki_monotonic_seconds() - progress->start);
    if (!progress->sync)
        return;

    rpki_sync_activity_t activity = rpki_sync_activity(progress->sync);
    fprintf(stderr, "; %zu of %zu fetches done, %.1f MB", activity.ended,
            activity.ended + activity.pending, (double)activity.bytes / 1e6);
}

static void *show(void *data)
{
    rpki_progress_t *progress = data;
    bool shown = false;

    for (; !stops_within_a_second(progress); shown = true)
        print_line(progress);
    if (shown)
        fputs(WIPE_LINE, stderr);
    return NULL;
}

rpki_progress_t *rpki_progress_start(rpki_sync_t *sync, apr_pool_t *pool)
{
    rpki_progress_t *progress = apr_pcalloc(pool, sizeof *progress);

    progress->sync = sync;
    progress->start = rpki_monotonic_seconds();
    progress->has_thread = isatty(STDERR_FILENO) && sem_init(&progress->stop, 0, 0) == 0 &&
                           pthread_create(&progress->thread, NULL, show, progress) == 0;
    return progress;
}

void rpki_progress_count(rpki_progress_t *progress)
{
    atomic_fetch_add_explicit(&progress->objects, 1, memory_order_relaxed);
}

double rpki_progress_stop(rpki_progress_t *progress)
{
    if (progress->has_thread) {
        sem_post(&progress->stop);
        pthread_join(progress->thread, NULL);
        sem_destroy(&progress->stop);
    }
    return rpki_monotonic_seconds() - progress->start;
}
