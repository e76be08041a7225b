#include "ca/keys/signer.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "ca/keys/signer_requests.h"
#include "lib/base/pool.h"

enum {
    SWEEP_INTERVAL = 2,   /* seconds; longer than a caller trusts what it has found */
    LONGEST_FAREWELL = 10 /* seconds, for a token that hangs */
};

/* There is one signer in a process, and it lasts as long. */
static rpki_signer_state_t signer = {.lending = PTHREAD_MUTEX_INITIALIZER};
static pthread_rwlock_t at_work = PTHREAD_RWLOCK_INITIALIZER;

typedef struct {
    apr_pool_t *pool;
    int socket;
} connection_t;

static void hang_up(const connection_t *connection)
{
    close(connection->socket);
    apr_pool_destroy(connection->pool);
}

static void *serve_connection(void *data)
{
    const connection_t *connection = data;
    apr_pool_t *pool = rpki_pool_create(connection->pool);
    rpki_packet_t request;
    for (bool open = true; open && rpki_packet_receive(connection->socket, &request, pool);) {
        pthread_rwlock_rdlock(&at_work);
        rpki_packet_t reply = rpki_signer_answer(&signer, &request, pool);
        pthread_rwlock_unlock(&at_work);
        open = rpki_packet_send(connection->socket, &reply);
        apr_pool_clear(pool);
    }
    hang_up(connection);
    return NULL;
}

/* False once no caller is left. */
static bool admit(int door)
{
    int socket = rpki_door_accept(door);
    if (socket < 0)
        return errno != EPIPE && errno != ECONNRESET;
    apr_pool_t *pool = rpki_pool_create(NULL);
    connection_t *connection = apr_palloc(pool, sizeof *connection);
    *connection = (connection_t){pool, socket};
    pthread_t thread;
    if (pthread_create(&thread, NULL, serve_connection, connection) == 0)
        pthread_detach(thread);
    else
        hang_up(connection);
    return true;
}

static void prepare_process(void)
{
    prctl(PR_SET_NAME, RPKI_SIGNER_NAME);
    prctl(PR_SET_DUMPABLE, 0); /* no core file, and no debugger but root's */
    (void)signal(SIGALRM, SIG_DFL);

    /* Every thread of every worker may have a connection. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

_Noreturn void rpki_signer_serve(const char *directory, const rpki_signer_powers_t *powers,
                                 int door)
{
    prepare_process();
    apr_pool_t *cache_pool = rpki_pool_create(NULL);
    signer.directory = directory;
    signer.powers = *powers;
    signer.cache = rpki_key_cache_create(directory, cache_pool);
    signer.lent_pool = rpki_pool_create(NULL);

    apr_pool_t *scratch = rpki_pool_create(NULL);
    double swept_at = rpki_monotonic_seconds();
    while (poll(&(struct pollfd){.fd = door, .events = POLLIN}, 1, SWEEP_INTERVAL * 1000) <= 0 ||
           admit(door)) {
        if (rpki_monotonic_seconds() - swept_at >= SWEEP_INTERVAL) {
            rpki_key_cache_sweep(signer.cache, scratch);
            apr_pool_clear(scratch);
            swept_at = rpki_monotonic_seconds();
        }
    }

    /* A key that is being written is finished, and tokens are logged out of. */
    alarm(LONGEST_FAREWELL);
    pthread_rwlock_wrlock(&at_work);
    apr_pool_destroy(cache_pool);
    _exit(0);
}
