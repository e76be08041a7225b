#include "ca/keys/signer_client.h"

#include <errno.h>
#include <linux/sockios.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/base/pool.h"

enum {
    MAX_IDLE = 32,
    ABSENCE_MEMORY = 1 /* second, so that a request's later calls do not each wait again */
};

struct rpki_signer_client {
    int door;
    rpki_time_t timeout;
    _Atomic double absent_until;
    pthread_mutex_t mutex; /* guards what follows */
    size_t idle_count;
    int idle[MAX_IDLE];
};

static apr_status_t close_client(void *data)
{
    rpki_signer_client_t *client = data;
    while (client->idle_count > 0)
        close(client->idle[--client->idle_count]);
    return APR_SUCCESS;
}

rpki_signer_client_t *rpki_signer_client_create(int door, rpki_time_t timeout, apr_pool_t *pool)
{
    rpki_signer_client_t *client = apr_palloc(pool, sizeof *client);
    *client = (rpki_signer_client_t){.door = door, .timeout = timeout};
    pthread_mutex_init(&client->mutex, NULL);
    return rpki_pool_own(pool, client, close_client);
}

static int take_idle(rpki_signer_client_t *client)
{
    pthread_mutex_lock(&client->mutex);
    int connection = client->idle_count > 0 ? client->idle[--client->idle_count] : -1;
    pthread_mutex_unlock(&client->mutex);
    return connection;
}

static bool keep_idle(rpki_signer_client_t *client, int connection)
{
    pthread_mutex_lock(&client->mutex);
    bool kept = client->idle_count < MAX_IDLE;
    if (kept)
        client->idle[client->idle_count++] = connection;
    pthread_mutex_unlock(&client->mutex);
    return kept;
}

/* Tells a signer that is dead or stopped from one whose token hangs, which can serve others. */
static bool is_unread(int connection)
{
    int size = 0;
    return ioctl(connection, SIOCOUTQ, &size) == 0 && size > 0;
}

/* Gives 0 or an errno value. A connection that failed is closed, so no late reply is misread. */
static int exchange(rpki_signer_client_t *client, int connection, const rpki_packet_t *request,
                    rpki_packet_t *reply, apr_pool_t *pool)
{
    bool done =
        rpki_packet_send(connection, request) && rpki_packet_receive(connection, reply, pool);
    int cause = done ? 0 : errno;
    if (cause == EAGAIN && is_unread(connection))
        atomic_store(&client->absent_until, rpki_monotonic_seconds() + ABSENCE_MEMORY);
    if (!done || !keep_idle(client, connection))
        close(connection);
    return cause;
}

static bool is_hang_up(int cause)
{
    return cause == EPIPE || cause == ECONNRESET;
}

bool rpki_signer_call(rpki_signer_client_t *client, rpki_packet_t request, rpki_packet_t *reply,
                      apr_pool_t *pool, rpki_error_t *error)
{
    /* Idle connections may be those of a signer that has died since. */
    *reply = (rpki_packet_t){RPKI_SIGNER_FAILED, "", .data = rpki_bytes_from_text("")};
    int cause = rpki_monotonic_seconds() < atomic_load(&client->absent_until) ? EAGAIN : EPIPE;
    int connection;
    while (is_hang_up(cause) && (connection = take_idle(client)) >= 0)
        cause = exchange(client, connection, &request, reply, pool);
    if (is_hang_up(cause)) {
        connection = rpki_door_connect(client->door, client->timeout);
        cause = connection < 0 ? errno : exchange(client, connection, &request, reply, pool);
    }

    if (is_hang_up(cause))
        return rpki_fail(error, "the signer, the process that holds the keys, has died: try again");
    if (cause == EAGAIN)
        return rpki_fail(error,
                         "the signer does not answer: it is dead or stopped, or its token hangs");
    if (cause != 0)
        return rpki_fail_system(error, cause, "cannot ask the signer");
    return reply->kind == RPKI_SIGNER_DONE || rpki_fail(error, "%s", reply->data.data);
}
