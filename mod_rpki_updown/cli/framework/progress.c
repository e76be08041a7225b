#include "cli/framework/progress.h"

#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#define WIPE_LINE "\r\033[K"
#define SECONDS_BETWEEN_LINES 0.1

typedef struct {
    pthread_mutex_t mutex; /* two batches may be signed at once */
    size_t count;
    double shown_at;
} meter_t;

/* Upkeep signs in batches, and does not know beforehand how many there will be. */
static void show(size_t done, size_t total, void *context)
{
    meter_t *meter = context;
    double now = rpki_monotonic_seconds();

    pthread_mutex_lock(&meter->mutex);
    meter->count++;
    if (done == total) {
        if (total > 1)
            fputs(WIPE_LINE, stderr);
    } else if (done == 1 || now - meter->shown_at >= SECONDS_BETWEEN_LINES) {
        meter->shown_at = now;
        if (meter->count == done)
            fprintf(stderr, WIPE_LINE "Signed %zu of %zu objects", done, total);
        else
            fprintf(stderr, WIPE_LINE "Signed %zu objects so far", meter->count);
    }
    pthread_mutex_unlock(&meter->mutex);
}

void rpki_show_signing(rpki_ca_t *ca, apr_pool_t *pool)
{
    meter_t *meter = apr_palloc(pool, sizeof *meter);

    *meter = (meter_t){.mutex = PTHREAD_MUTEX_INITIALIZER};
    if (isatty(STDERR_FILENO))
        rpki_ca_watch_signing(ca, (rpki_signing_progress_t){show, meter});
}
