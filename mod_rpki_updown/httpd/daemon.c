#include "httpd/daemon.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <ap_listen.h>
#include <ap_mpm.h>

#include "lib/base/pool.h"

/* A restart may bring a newer module: change the number with retired_t. */
#define RETAINED_KEY "mod_rpki_updown retired daemons, layout 1"

enum {
    MAX_RETIRED = 256,
    SHORT_LIFE = 1 /* second */
};

/* Handed to the next configuration, or httpd would warn of a "long lost child" for each. */
typedef struct {
    int count;
    pid_t pids[MAX_RETIRED];
} retired_t;

typedef struct child {
    rpki_daemon_t daemon; /* zeros for one of an earlier configuration */
    apr_pool_t *pool;
    apr_proc_t process; /* its pid is 0 while there is none */
    rpki_time_t started_at;
    struct child *next;
} child_t;

static retired_t *retired;
static child_t *children;
static pid_t parent;

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    return signals;
}

bool rpki_daemon_ends_within(rpki_time_t seconds)
{
    static bool ending;
    const sigset_t signals = ending_signals();
    do {
        const struct timespec pause = {.tv_sec = seconds > 0};
        ending = ending || sigtimedwait(&signals, NULL, &pause) > 0 || getppid() != parent;
    } while (!ending && --seconds > 0);
    return ending;
}

void rpki_daemon_handle_ending(void (*handler)(int, siginfo_t *, void *))
{
    const sigset_t signals = ending_signals();
    const struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_RESTART};
    for (int number = 1; number < SIGRTMIN; number++) {
        if (sigismember(&signals, number) == 1)
            sigaction(number, &action, NULL);
    }
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
}

/* Never by exit(), whose handlers are those of the parent's modules. */
static _Noreturn void live(const child_t *child, bool after_a_pause)
{
    prctl(PR_SET_NAME, child->daemon.name);
    (void)signal(SIGUSR1, SIG_IGN);
    (void)signal(SIGWINCH, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
    ap_close_listeners();
    if (after_a_pause)
        sleep(SHORT_LIFE);

    apr_pool_t *pool = rpki_pool_create(NULL);
    child->daemon.run(child->daemon.context, pool);
    apr_pool_destroy(pool);
    _exit(0);
}

static void maintain(int reason, void *data, int status);

static void watch(child_t *child, pid_t pid)
{
    child->process.pid = pid;
    apr_proc_other_child_register(&child->process, maintain, child, NULL, child->pool);
}

static bool spawn(child_t *child, rpki_error_t *error)
{
    /* The parent answers a death at once, so one that keeps dying must set the pace itself. */
    rpki_time_t now = rpki_now();
    bool died_young = now >= child->started_at && now - child->started_at <= SHORT_LIFE;
    child->started_at = now;

    const sigset_t signals = ending_signals();
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, &signals, &before);
    pid_t pid = fork();
    if (pid == 0)
        live(child, died_young);
    int cause = errno;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (pid < 0)
        return rpki_fail_system(error, cause, "cannot start %s", child->daemon.name);
    watch(child, pid);
    return true;
}

static void revive(child_t *child)
{
    int state;
    if (!child->daemon.run || ap_mpm_query(AP_MPMQ_MPM_STATE, &state) != APR_SUCCESS ||
        state == AP_MPMQ_STOPPING)
        return;
    rpki_error_t error;
    if (spawn(child, &error))
        ap_log_error(APLOG_MARK, APLOG_ERR, 0, child->daemon.server,
                     "%s died, and was started again", child->daemon.name);
    else
        ap_log_error(APLOG_MARK, APLOG_CRIT, 0, child->daemon.server, "%s", error.message);
}

/* Runs as the configuration's pool is cleared, which deals with its subprocesses last. */
static void dismiss(child_t *child)
{
    if (ap_state_query(AP_SQ_MAIN_STATE) == AP_SQ_MS_EXITING) {
        apr_pool_note_subprocess(child->pool, &child->process, APR_KILL_AFTER_TIMEOUT);
        return;
    }
    kill(child->process.pid, SIGTERM);
    if (retired->count < MAX_RETIRED)
        retired->pids[retired->count++] = child->process.pid;
}

static void maintain(int reason, void *data, int status)
{
    (void)status;
    child_t *child = data;
    if (reason == APR_OC_REASON_DEATH || reason == APR_OC_REASON_LOST) {
        child->process.pid = 0;
        apr_proc_other_child_unregister(child);
        revive(child);
    } else if (reason == APR_OC_REASON_UNREGISTER && child->process.pid && getpid() == parent) {
        dismiss(child);
    }
}

static child_t *add_child(apr_pool_t *pool)
{
    child_t *child = apr_palloc(pool, sizeof(*child));
    *child = (child_t){.pool = pool, .next = children};
    children = child;
    return child;
}

void rpki_daemons_begin(apr_pool_t *pool)
{
    parent = getpid();
    children = NULL;
    retired = ap_retained_data_get(RETAINED_KEY);
    if (!retired)
        retired = ap_retained_data_create(RETAINED_KEY, sizeof(*retired));

    while (retired->count > 0) {
        pid_t pid = retired->pids[--retired->count];
        /* One that has ended is left for httpd to reap, and to report if it crashed. */
        if (waitid(P_PID, (id_t)pid, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT) == 0)
            watch(add_child(pool), pid);
    }
}

bool rpki_daemon_start(const rpki_daemon_t *daemon, apr_pool_t *pool, rpki_error_t *error)
{
    child_t *child = add_child(pool);
    child->daemon = *daemon;
    return spawn(child, error);
}

int rpki_daemons_monitor(apr_pool_t *pool, server_rec *server)
{
    (void)pool, (void)server;
    for (child_t *child = children; child; child = child->next) {
        if (!child->process.pid)
            revive(child);
    }
    return DECLINED;
}
