/* /json and /csv, written a part at a time as the client takes them, so that nobody else waits. */
#ifndef RPKI_VALIDATOR_HTTP_DOWNLOAD_H
#define RPKI_VALIDATOR_HTTP_DOWNLOAD_H

#include <sys/queue.h>

#include <event2/http.h>

#include "validator/output/output.h"
#include "validator/serve/state/snapshot.h"

enum {
    RPKI_HTTP_TIMEOUT = 30 /* seconds without progress */
};

/* Those under way, the newest first. Start it zeroed. Each ends with its connection at the latest.
 */
typedef LIST_HEAD(rpki_downloads, rpki_download) rpki_downloads_t;

/* Sends the status line and the body. */
void rpki_download_start(rpki_downloads_t *downloads, struct evhttp_request *request,
                         rpki_snapshot_t *snapshot, const rpki_output_format_t *format);

/* A stream that adds to the buffer, for the caller to close. */
FILE *rpki_evbuffer_open(struct evbuffer *buffer);

#endif
