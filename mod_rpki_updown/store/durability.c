#include "store/durability.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum {
    OFFSET_BITS = 32
};

struct rpki_syncer {
    const char *home;
    pthread_mutex_t mutex;
    pthread_cond_t finished;
    bool syncing; /* one thread does it for the process */
};

uint64_t rpki_log_position(uint32_t file, uint32_t offset)
{
    return (uint64_t)file << OFFSET_BITS | offset;
}

rpki_syncer_t *rpki_syncer_create(const char *home, apr_pool_t *pool)
{
    rpki_syncer_t *syncer = apr_pcalloc(pool, sizeof *syncer);
    syncer->home = home;
    pthread_mutex_init(&syncer->mutex, NULL);
    pthread_cond_init(&syncer->finished, NULL);
    return syncer;
}

/* libdb syncs each log file before it starts the next, and removes none that is still needed. */
static bool sync_log(const char *home, uint64_t position, rpki_error_t *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/log.%010u", home, (unsigned)(position >> OFFSET_BITS));
    int file = open(path, O_WRONLY | O_CLOEXEC);
    bool synced = file >= 0 ? fdatasync(file) == 0 : errno == ENOENT;
    if (!synced)
        rpki_fail_system(error, errno, "cannot sync %s", path);
    if (file >= 0)
        close(file);
    return synced;
}

static bool sync_all_written(const char *home, volatile rpki_gate_state_t *shared,
                             uint64_t position, rpki_error_t *error)
{
    uint64_t written = shared->written;
    uint64_t target = written > position ? written : position;
    if (!sync_log(home, target, error))
        return false;
    uint64_t synced = shared->synced;
    while (synced < target && !atomic_compare_exchange_weak(&shared->synced, &synced, target))
        continue;
    return true;
}

bool rpki_syncer_wait(rpki_syncer_t *syncer, volatile rpki_gate_state_t *shared, uint64_t position,
                      rpki_error_t *error)
{
    pthread_mutex_lock(&syncer->mutex);
    while (syncer->syncing && shared->synced < position)
        pthread_cond_wait(&syncer->finished, &syncer->mutex);
    bool our_turn = shared->synced < position && !syncer->syncing;
    syncer->syncing |= our_turn;
    pthread_mutex_unlock(&syncer->mutex);
    if (!our_turn)
        return true;

    bool synced = sync_all_written(syncer->home, shared, position, error);
    pthread_mutex_lock(&syncer->mutex);
    syncer->syncing = false;
    pthread_cond_broadcast(&syncer->finished);
    pthread_mutex_unlock(&syncer->mutex);
    return synced;
}
