#include "validator/serve/rtr/server.h"

#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <openssl/rand.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "validator/report/complain.h"

enum {
    MAX_REFRESH = RPKI_HOUR,
    MAX_RETRY = RPKI_MINUTE,
    EXPIRE = 2 * RPKI_HOUR,
    NOTIFY_INTERVAL = RPKI_MINUTE, /* RFC 8210 section 8.2 */
    STALL_TIMEOUT = 3 * MAX_RETRY, /* section 9 of the draft */
    FIRST_QUERY_TIMEOUT = 30,
    CLOSING_TIMEOUT = 2,
    MAX_WRITE = 256 << 10, /* for one router, before the next gets its turn */
    SPARE_MEMORY = 64 << 20,
    LOG_LINES_PER_MINUTE = 300
};

typedef struct connection {
    TAILQ_ENTRY(connection) link;
    TAILQ_ENTRY(connection) reader_link;
    rpki_rtr_server_t *server;
    rpki_router_t router;
    char address[RPKI_ADDRESS_TEXT_SIZE];
    struct bufferevent *socket;
    struct event *deadline; /* for its first query, and for its closing */
    struct event *quiet;    /* pending while it may get no further Serial Notify */
    bool notify_wanted;
    bool closing;
    rpki_records_t *records; /* that it is being sent */
} connection_t;

struct rpki_rtr_server {
    struct event_base *events;
    apr_pool_t *pool;
    apr_pool_t *scratch;
    rpki_rtr_cache_t cache;
    TAILQ_HEAD(, connection) connections;
    TAILQ_HEAD(, connection) readers; /* those that have records */
    rpki_rtr_totals_t totals;
    const char *refusal;
    size_t being_refused;
    size_t being_read; /* the bytes of all the records that routers hold */
    double log_minute;
    unsigned log_lines;
};

/* Whoever can connect must not be able to fill the log. */
static void log_router(rpki_rtr_server_t *server, const char *address, const char *event,
                       const char *detail)
{
    double now = rpki_monotonic_seconds();

    if (now >= server->log_minute + RPKI_MINUTE) {
        server->log_minute = now;
        server->log_lines = 0;
    }
    if (++server->log_lines <= LOG_LINES_PER_MINUTE)
        rpki_complain(server->scratch, "router %s %s%s", address, event, detail);
    if (server->log_lines == LOG_LINES_PER_MINUTE)
        rpki_complain(server->scratch, "no more is logged of routers in this minute");
    apr_pool_clear(server->scratch);
}

static void let_go_of_records(connection_t *connection)
{
    rpki_records_t *records = connection->records;

    if (!records)
        return;
    TAILQ_REMOVE(&connection->server->readers, connection, reader_link);
    if (--records->readers == 0)
        connection->server->being_read -= records->size;
    rpki_records_release(records);
    connection->records = NULL;
}

static void destroy(connection_t *connection)
{
    rpki_rtr_server_t *server = connection->server;

    if (connection->router.session.refusal)
        server->being_refused--;
    else
        server->totals.routers--;
    TAILQ_REMOVE(&server->connections, connection, link);
    bufferevent_disable(connection->socket, EV_READ | EV_WRITE);
    bufferevent_free(connection->socket);
    event_free(connection->deadline);
    event_free(connection->quiet);
    let_go_of_records(connection);
    free(connection);
}

static void drop(connection_t *connection, const char *cause)
{
    log_router(connection->server, connection->address, "is dropped: ", cause);
    connection->server->totals.errors++;
    destroy(connection);
}

static bool is_sending(const connection_t *connection)
{
    return evbuffer_get_length(bufferevent_get_output(connection->socket)) > 0;
}

static void start_timer(struct event *timer, time_t seconds)
{
    evtimer_add(timer, &(struct timeval){.tv_sec = seconds});
}

/* To close with input unread would reset the connection, and lose the Error Report. */
static void linger(connection_t *connection)
{
    struct evbuffer *input = bufferevent_get_input(connection->socket);

    evbuffer_drain(input, evbuffer_get_length(input));
    if (is_sending(connection))
        return;
    shutdown(bufferevent_getfd(connection->socket), SHUT_WR);
    bufferevent_enable(connection->socket, EV_READ);
}

/* Nothing is read meanwhile, so a router that asks and does not listen has one answer waiting. */
static void send_reply(connection_t *connection, const rpki_rtr_reply_t *reply)
{
    rpki_rtr_server_t *server = connection->server;
    struct evbuffer *output = bufferevent_get_output(connection->socket);

    bufferevent_disable(connection->socket, EV_READ);
    evbuffer_add(output, reply->head, reply->head_size);
    if (reply->records && reply->records->size > 0) {
        connection->records = rpki_records_hold(reply->records);
        TAILQ_INSERT_TAIL(&server->readers, connection, reader_link);
        if (reply->records->readers++ == 0)
            server->being_read += reply->records->size;
        evbuffer_add_reference(output, reply->records->data, reply->records->size, NULL, NULL);
    }
    evbuffer_add(output, reply->tail, reply->tail_size);
    server->totals.bytes += evbuffer_get_length(output);
    if (reply->ending[0] == '\0')
        return;
    log_router(server, connection->address, "is dropped: ", reply->ending);
    server->totals.errors += !connection->router.session.refusal;
    connection->closing = true;
    start_timer(connection->deadline, CLOSING_TIMEOUT);
    linger(connection);
}

static bool answer(connection_t *connection)
{
    struct evbuffer *input = bufferevent_get_input(connection->socket);
    rpki_rtr_totals_t *totals = &connection->server->totals;
    rpki_rtr_reply_t reply;
    size_t used = rpki_rtr_session_read(
        &connection->router.session,
        (rpki_bytes_t){evbuffer_pullup(input, -1), evbuffer_get_length(input)}, &reply);

    if (used == 0)
        return false;
    evbuffer_drain(input, used);
    evtimer_del(connection->deadline);
    connection->router.last_query = rpki_now();
    if (reply.records) {
        ++*(reply.is_reset ? &totals->reset_queries : &totals->serial_queries);
        connection->notify_wanted = false;
    }
    send_reply(connection, &reply);
    return true;
}

/* Does whatever is next, once the last answer has left. */
static void advance(connection_t *connection)
{
    if (connection->closing) {
        linger(connection);
        return;
    }
    if (is_sending(connection))
        return;
    let_go_of_records(connection);
    if (answer(connection))
        return;
    if (connection->notify_wanted && !evtimer_pending(connection->quiet, NULL)) {
        rpki_rtr_reply_t notify = rpki_rtr_session_notify(&connection->router.session);

        connection->notify_wanted = false;
        start_timer(connection->quiet, NOTIFY_INTERVAL);
        send_reply(connection, &notify);
        return;
    }
    bufferevent_enable(connection->socket, EV_READ);
}

static void on_progress(struct bufferevent *socket, void *connection)
{
    (void)socket;
    advance(connection);
}

static void on_quiet_over(evutil_socket_t unused, short what, void *connection)
{
    (void)unused, (void)what;
    advance(connection);
}

/* A stalled router gets no Transport Failure, which would wait behind all that it has not read. */
static void on_trouble(struct bufferevent *socket, short what, void *context)
{
    connection_t *connection = context;

    (void)socket;
    if (!connection->closing && (what & BEV_EVENT_TIMEOUT)) {
        drop(connection, "it has stopped reading");
        return;
    }
    if (!connection->closing && connection->router.session.has_version)
        log_router(connection->server, connection->address, "has left", "");
    destroy(connection);
}

static void on_deadline(evutil_socket_t unused, short what, void *context)
{
    connection_t *connection = context;

    (void)unused, (void)what;
    /* An Error Report is only ever an answer (RFC 8210 section 5.11). */
    if (connection->closing) {
        destroy(connection);
    } else if (connection->router.session.refusal) {
        log_router(connection->server, connection->address,
                   "is dropped: ", connection->router.session.refusal);
        destroy(connection);
    } else {
        drop(connection, "it has sent no query");
    }
}

static void add_connection(rpki_rtr_server_t *server, int descriptor, const struct sockaddr *peer,
                           bool refused)
{
    connection_t *connection = calloc(1, sizeof *connection);

    if (!connection)
        rpki_out_of_memory(APR_ENOMEM);
    connection->server = server;
    connection->router =
        (rpki_router_t){rpki_address_print(peer, connection->address),
                        {&server->cache, .refusal = refused ? server->refusal : NULL},
                        .connected = rpki_now()};
    connection->socket = bufferevent_socket_new(server->events, descriptor, BEV_OPT_CLOSE_ON_FREE);
    connection->deadline = evtimer_new(server->events, on_deadline, connection);
    connection->quiet = evtimer_new(server->events, on_quiet_over, connection);
    if (!connection->socket || !connection->deadline || !connection->quiet)
        rpki_out_of_memory(APR_ENOMEM);
    TAILQ_INSERT_TAIL(&server->connections, connection, link);
    ++*(refused ? &server->being_refused : &server->totals.routers);

    setsockopt(descriptor, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
    setsockopt(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, &(int){STALL_TIMEOUT}, sizeof(int));
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    bufferevent_set_max_single_write(connection->socket, MAX_WRITE);
    bufferevent_set_timeouts(connection->socket, NULL, &(struct timeval){.tv_sec = STALL_TIMEOUT});
    bufferevent_setcb(connection->socket, on_progress, on_progress, on_trouble, connection);
    bufferevent_enable(connection->socket, EV_READ);
    start_timer(connection->deadline, refused ? CLOSING_TIMEOUT : FIRST_QUERY_TIMEOUT);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t accepted,
                      struct sockaddr *peer, int peer_size, void *context)
{
    rpki_rtr_server_t *server = context;
    bool refused = server->totals.routers >= server->totals.max_routers;
    char address[RPKI_ADDRESS_TEXT_SIZE];
    int descriptor = refused && server->being_refused >= RPKI_RTR_MAX_REFUSED
                         ? -1
                         : fcntl(accepted, F_DUPFD_CLOEXEC, RPKI_FIRST_ROUTER_DESCRIPTOR);

    (void)listener, (void)peer_size;
    close(accepted);
    server->totals.refused += refused || descriptor < 0;
    if (descriptor >= 0)
        add_connection(server, descriptor, peer, refused);
    log_router(server, rpki_address_print(peer, address),
               descriptor >= 0 ? "has connected" : "is dropped: there are too many connections",
               "");
}

static apr_status_t close_all(void *data)
{
    rpki_rtr_server_t *server = data;

    for (connection_t *connection = TAILQ_FIRST(&server->connections), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, link);
        destroy(connection);
    }
    return APR_SUCCESS;
}

rpki_rtr_server_t *rpki_rtr_server_create(struct event_base *events, size_t max_routers,
                                          rpki_time_t refresh, apr_pool_t *pool)
{
    rpki_rtr_server_t *server = apr_palloc(pool, sizeof *server);

    *server = (rpki_rtr_server_t){
        .events = events,
        .pool = pool,
        .scratch = rpki_pool_create(pool),
        /* From the clock, serials differ from the last process's even if the Session ID does not.
         */
        .cache = {.history = rpki_history_create((uint32_t)rpki_now(), pool),
                  .refresh = (uint32_t)(refresh < MAX_REFRESH ? refresh : MAX_REFRESH),
                  .retry = (uint32_t)(refresh < MAX_RETRY ? refresh : MAX_RETRY),
                  .expire = EXPIRE},
        .totals.max_routers = max_routers,
        .refusal =
            rpki_format(pool, "this cache has reached its limit of %zu connections", max_routers),
    };
    RAND_bytes((unsigned char *)&server->cache.first_session_id, sizeof(uint16_t));
    TAILQ_INIT(&server->connections);
    TAILQ_INIT(&server->readers);
    return rpki_pool_own(pool, server, close_all);
}

RPKI_OWNABLE(rpki_listener_t, evconnlistener_free)

rpki_listener_t *rpki_rtr_server_listen(rpki_rtr_server_t *server, const rpki_address_t *address,
                                        rpki_error_t *error)
{
    return rpki_own_rpki_listener_t(server->pool,
                                    rpki_listen(server->events, address, on_accept, server, error));
}

/* Slow routers would keep every superseded set alive. Those that began first come first. */
static void drop_slowest(rpki_rtr_server_t *server)
{
    size_t allowed = SPARE_MEMORY + 4 * rpki_history_set_size(server->cache.history);

    for (connection_t *connection = TAILQ_FIRST(&server->readers), *next;
         connection && server->being_read > allowed; connection = next) {
        next = TAILQ_NEXT(connection, reader_link);
        drop(connection, "it is still reading an answer that is long out of date");
    }
}

/* One run has a lower limit, but a failed anchor's last payloads can add to a list. */
static void warn_of_long_aspas(rpki_rtr_server_t *server, const rpki_payloads_t *payloads)
{
    rpki_merged_aspa_t aspa;

    for (size_t index = 0; rpki_payloads_next_aspa(payloads, &index, &aspa);) {
        if (aspa.count > RPKI_RTR_MAX_PROVIDERS)
            rpki_complain(server->scratch,
                          "warning: the %zu providers of AS%u do not fit in a PDU, so routers get "
                          "no ASPA for it",
                          aspa.count, aspa.providers->customer);
    }
    apr_pool_clear(server->scratch);
}

bool rpki_rtr_server_update(rpki_rtr_server_t *server, const rpki_payloads_t *payloads)
{
    connection_t *connection;

    drop_slowest(server);
    warn_of_long_aspas(server, payloads);
    if (!rpki_history_update(server->cache.history, payloads))
        return false;
    TAILQ_FOREACH(connection, &server->connections, link)
    {
        connection->notify_wanted = connection->router.session.has_version;
        advance(connection);
    }
    return true;
}

void rpki_rtr_server_announce_stop(rpki_rtr_server_t *server, rpki_rtr_error_t code)
{
    connection_t *connection;

    TAILQ_FOREACH(connection, &server->connections, link)
    {
        rpki_rtr_reply_t reply =
            rpki_rtr_session_end(&connection->router.session, code, "this cache is stopping");

        if (!connection->closing && !is_sending(connection))
            send(bufferevent_getfd(connection->socket), reply.head, reply.head_size, MSG_NOSIGNAL);
    }
}

rpki_rtr_totals_t rpki_rtr_server_totals(const rpki_rtr_server_t *server)
{
    rpki_rtr_totals_t totals = server->totals;

    totals.has_data = rpki_history_has_data(server->cache.history);
    totals.serial = rpki_history_serial(server->cache.history);
    return totals;
}

apr_array_header_t *rpki_rtr_server_routers(const rpki_rtr_server_t *server, apr_pool_t *pool)
{
    apr_array_header_t *routers = apr_array_make(pool, 0, sizeof(rpki_router_t));
    const connection_t *connection;

    TAILQ_FOREACH(connection, &server->connections, link)
    {
        rpki_router_t router = connection->router;

        router.receiving = connection->records != NULL;
        if (!connection->closing && !router.session.refusal)
            APR_ARRAY_PUSH(routers, rpki_router_t) = router;
    }
    return routers;
}
