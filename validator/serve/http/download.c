#include "validator/serve/http/download.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>

#include "lib/base/pool.h"

enum {
    VRPS_PER_PART = 1000,
    MAX_SNAPSHOTS = 3 /* that downloads may keep alive */
};

typedef struct rpki_download {
    LIST_ENTRY(rpki_download) link;
    apr_pool_t *pool;
    apr_pool_t *scratch;
    struct evhttp_request *request;
    struct evhttp_connection *connection;
    rpki_snapshot_t *snapshot;
    rpki_output_t output;
    size_t sent;
} download_t;

static ssize_t add_to_buffer(void *buffer, const char *data, size_t size)
{
    if (evbuffer_add(buffer, data, size) != 0)
        rpki_out_of_memory(APR_ENOMEM);
    return (ssize_t)size;
}

FILE *rpki_evbuffer_open(struct evbuffer *buffer)
{
    FILE *file = fopencookie(buffer, "w", (cookie_io_functions_t){.write = add_to_buffer});

    if (!buffer || !file)
        rpki_out_of_memory(APR_ENOMEM);
    return file;
}

/* HTTP/1.0 has no chunks, so only a reset tells a client that the file was cut short. */
static void reset_on_close(const download_t *download, bool reset)
{
    setsockopt(bufferevent_getfd(evhttp_connection_get_bufferevent(download->connection)),
               SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = reset}, sizeof(struct linger));
}

static void destroy(download_t *download)
{
    LIST_REMOVE(download, link);
    rpki_snapshot_release(download->snapshot);
    apr_pool_destroy(download->pool);
}

static void on_close(struct evhttp_connection *connection, void *context)
{
    download_t *download = context;

    (void)connection;
    /* libevent leaves a request to us when its client goes away in the middle of the reply. */
    if (!evhttp_request_get_connection(download->request))
        evhttp_request_free(download->request);
    destroy(download);
}

static void send_part(struct evhttp_connection *connection, void *context)
{
    download_t *download = context;
    struct evhttp_request *request = download->request;
    struct evbuffer *part = evbuffer_new();
    FILE *file = rpki_evbuffer_open(part);
    bool more = rpki_output_print_part(&download->output, download->sent, VRPS_PER_PART, file,
                                       download->scratch);

    fclose(file);
    apr_pool_clear(download->scratch);
    download->sent += VRPS_PER_PART;
    evhttp_send_reply_chunk_with_cb(request, part, more ? send_part : NULL, download);
    evbuffer_free(part);
    if (more)
        return;
    reset_on_close(download, false);
    evhttp_connection_set_closecb(connection, NULL, NULL);
    destroy(download);
    evhttp_send_reply_end(request);
}

static void end_slowest(rpki_downloads_t *downloads)
{
    const rpki_snapshot_t *newer = NULL;
    size_t snapshots = 0;

    for (download_t *download = LIST_FIRST(downloads), *next; download; download = next) {
        next = LIST_NEXT(download, link);
        snapshots += download->snapshot != newer;
        newer = download->snapshot;
        if (snapshots > MAX_SNAPSHOTS)
            evhttp_connection_free(download->connection);
    }
}

void rpki_download_start(rpki_downloads_t *downloads, struct evhttp_request *request,
                         rpki_snapshot_t *snapshot, const rpki_output_format_t *format)
{
    apr_pool_t *pool = rpki_pool_create(NULL);
    download_t *download = apr_palloc(pool, sizeof *download);

    *download = (download_t){
        .pool = pool,
        .scratch = rpki_pool_create(pool),
        .request = request,
        .connection = evhttp_request_get_connection(request),
        .snapshot = rpki_snapshot_hold(snapshot),
        .output = {format, snapshot->payloads[RPKI_SERVED], &snapshot->anchors, snapshot->built},
    };
    LIST_INSERT_HEAD(downloads, download, link);
    end_slowest(downloads);

    /* The client is silent meanwhile, and the end of the connection may be that of the body. */
    bufferevent_set_timeouts(evhttp_connection_get_bufferevent(download->connection), NULL,
                             &(struct timeval){.tv_sec = RPKI_HTTP_TIMEOUT});
    evhttp_remove_header(evhttp_request_get_input_headers(request), "Connection");
    evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
    reset_on_close(download, true);
    evhttp_connection_set_closecb(download->connection, on_close, download);
    evhttp_send_reply_start(request, HTTP_OK, "OK");
    send_part(download->connection, download);
}
