/* The routers' connections. Each is given one answer at a time, straight from the shared copy. */
#ifndef RPKI_VALIDATOR_RTR_SERVER_H
#define RPKI_VALIDATOR_RTR_SERVER_H

#include <apr_tables.h>

#include "validator/serve/rtr/session.h"
#include "validator/serve/system/listener.h"

enum {
    RPKI_RTR_MAX_REFUSED = 64 /* connections past the limit that are being told so */
};

typedef struct rpki_rtr_server rpki_rtr_server_t;

typedef struct {
    const char *address;
    rpki_rtr_session_t session;
    rpki_time_t connected;
    rpki_time_t last_query; /* or 0 */
    bool receiving;
} rpki_router_t;

typedef struct {
    bool has_data;
    uint32_t serial;
    size_t routers;
    size_t max_routers;
    uint64_t reset_queries;
    uint64_t serial_queries;
    uint64_t bytes;   /* of all answers */
    uint64_t errors;  /* sessions that ended in one */
    uint64_t refused; /* for the limit */
} rpki_rtr_totals_t;

/* `refresh` is how often the payloads may change. The pool closes the server and its sessions. */
rpki_rtr_server_t *rpki_rtr_server_create(struct event_base *events, size_t max_routers,
                                          rpki_time_t refresh, apr_pool_t *pool);

/* The listener is the server's. NULL on failure. */
rpki_listener_t *rpki_rtr_server_listen(rpki_rtr_server_t *server, const rpki_address_t *address,
                                        rpki_error_t *error);

/* Serves these sorted payloads from now on. Returns whether they differ from the last. */
bool rpki_rtr_server_update(rpki_rtr_server_t *server, const rpki_payloads_t *payloads);

/* Sends Cache Restart or Cache Shutdown to the routers that know it and can take it at once. */
void rpki_rtr_server_announce_stop(rpki_rtr_server_t *server, rpki_rtr_error_t code);

rpki_rtr_totals_t rpki_rtr_server_totals(const rpki_rtr_server_t *server);

/* Of rpki_router_t, the oldest connection first. Good until the next event. */
apr_array_header_t *rpki_rtr_server_routers(const rpki_rtr_server_t *server, apr_pool_t *pool);

#endif
