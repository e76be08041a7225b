#include "store/gate.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "lib/base/text.h"

enum {
    MICROSECOND = 1000,
    MILLISECOND = 1000 * MICROSECOND,
    SECOND = 1000 * MILLISECOND
};

enum {
    FIRST_PAUSE = 20 * MICROSECOND,
    LONGEST_PAUSE = 2 * MILLISECOND,
    QUEUE_PATIENCE = 100 * MILLISECOND,
};

typedef enum {
    GATE,     /* the lock itself, and the shared state */
    QUEUE,    /* held by whoever is next, so that a busy process cannot take every turn */
    ATTACHED, /* shared by all who have the store open */
    FILE_COUNT
} gate_file_t;

static const char *const file_names[FILE_COUNT] = {"gate", "gate.queue", "gate.attached"};

struct rpki_gate {
    pthread_mutex_t threads; /* flock does not exclude threads that share a descriptor */
    const char *paths[FILE_COUNT];
    int descriptors[FILE_COUNT];
    rpki_gate_state_t *state;
    sigset_t holder_signals;
};

static int64_t monotonic_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * SECOND + now.tv_nsec;
}

int64_t rpki_lock_deadline(rpki_time_t timeout)
{
    return monotonic_now() + timeout * SECOND;
}

/* Polls, because flock has no time limit and a stopped holder must not stop everybody. */
bool rpki_lock_unless(int descriptor, int64_t deadline, bool (*needless)(const void *context),
                      const void *context)
{
    struct timespec pause = {.tv_nsec = FIRST_PAUSE};
    while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK || monotonic_now() >= deadline || (needless && needless(context)))
            return false;
        nanosleep(&pause, NULL);
        if (pause.tv_nsec < LONGEST_PAUSE)
            pause.tv_nsec += pause.tv_nsec / 4;
    }
    return true;
}

static bool lock_before(int descriptor, int64_t deadline)
{
    return rpki_lock_unless(descriptor, deadline, NULL, NULL);
}

bool rpki_lock_within(int descriptor, rpki_time_t timeout)
{
    return lock_before(descriptor, rpki_lock_deadline(timeout));
}

sigset_t rpki_defer_suspension(void)
{
    sigset_t suspension;
    sigset_t before;
    sigemptyset(&suspension);
    sigaddset(&suspension, SIGTSTP);
    pthread_sigmask(SIG_BLOCK, &suspension, &before);
    return before;
}

static apr_status_t close_gate(void *data)
{
    rpki_gate_t *gate = data;
    if (gate->state)
        munmap(gate->state, sizeof *gate->state);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (gate->descriptors[i] >= 0)
            close(gate->descriptors[i]);
    }
    return APR_SUCCESS;
}

rpki_gate_t *rpki_gate_create(const char *home, apr_pool_t *pool)
{
    rpki_gate_t *gate = apr_pcalloc(pool, sizeof *gate);
    pthread_mutex_init(&gate->threads, NULL);
    for (size_t i = 0; i < FILE_COUNT; i++) {
        gate->paths[i] = rpki_format(pool, "%s/%s", home, file_names[i]);
        gate->descriptors[i] = -1;
    }
    apr_pool_cleanup_register(pool, gate, close_gate, apr_pool_cleanup_null);
    return gate;
}

static bool open_files(rpki_gate_t *gate, rpki_error_t *error)
{
    for (size_t i = 0; i < FILE_COUNT; i++) {
        if (gate->descriptors[i] < 0)
            gate->descriptors[i] = open(gate->paths[i], O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (gate->descriptors[i] < 0)
            return rpki_fail_system(error, errno, "cannot open %s", gate->paths[i]);
    }
    return true;
}

static bool fail_busy(const rpki_gate_t *gate, rpki_error_t *error)
{
    return rpki_fail(error, "the store is busy: a slow or stopped process holds the lock on %s",
                     gate->paths[GATE]);
}

static bool lock_processes_out(rpki_gate_t *gate, int64_t deadline, rpki_error_t *error)
{
    /* The queue is only a courtesy, so a process that was stopped in it is passed by. */
    bool queued = lock_before(gate->descriptors[QUEUE], monotonic_now() + QUEUE_PATIENCE);
    bool locked = lock_before(gate->descriptors[GATE], deadline);
    int cause = errno;
    if (queued)
        flock(gate->descriptors[QUEUE], LOCK_UN);
    if (locked)
        return true;
    if (cause == EWOULDBLOCK)
        return fail_busy(gate, error);
    return rpki_fail_system(error, cause, "cannot lock %s", gate->paths[GATE]);
}

static bool attach(rpki_gate_t *gate, rpki_error_t *error)
{
    /* Blocks are reserved first: on a full disk, a store into a hole would raise SIGBUS. */
    int status = posix_fallocate(gate->descriptors[GATE], 0, sizeof *gate->state);
    if (status != 0)
        return rpki_fail_system(error, status, "cannot write %s", gate->paths[GATE]);
    rpki_gate_state_t *state =
        mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, gate->descriptors[GATE], 0);
    if (state == MAP_FAILED)
        return rpki_fail_system(error, errno, "cannot map %s", gate->paths[GATE]);

    /* The state is never synced, so the first to arrive must assume a power cut. */
    if (flock(gate->descriptors[ATTACHED], LOCK_EX | LOCK_NB) == 0)
        state->dirty = true;
    flock(gate->descriptors[ATTACHED], LOCK_SH);
    gate->state = state;
    return true;
}

volatile rpki_gate_state_t *rpki_gate_enter(rpki_gate_t *gate, rpki_time_t timeout,
                                            rpki_error_t *error)
{
    int64_t deadline = rpki_lock_deadline(timeout);
    struct timespec limit = {.tv_sec = deadline / SECOND, .tv_nsec = deadline % SECOND};
    if (pthread_mutex_clocklock(&gate->threads, CLOCK_MONOTONIC, &limit) != 0) {
        fail_busy(gate, error);
        return NULL;
    }
    if (!open_files(gate, error) || !lock_processes_out(gate, deadline, error)) {
        pthread_mutex_unlock(&gate->threads);
        return NULL;
    }
    gate->holder_signals = rpki_defer_suspension();
    if (!gate->state && !attach(gate, error)) {
        rpki_gate_leave(gate);
        return NULL;
    }
    return gate->state;
}

void rpki_gate_leave(rpki_gate_t *gate)
{
    flock(gate->descriptors[GATE], LOCK_UN);
    pthread_sigmask(SIG_SETMASK, &gate->holder_signals, NULL);
    pthread_mutex_unlock(&gate->threads);
}
