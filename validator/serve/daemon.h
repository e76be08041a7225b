/* `serve`: holds the payloads, answers routers and HTTP, and has child processes validate. */
#ifndef RPKI_VALIDATOR_DAEMON_H
#define RPKI_VALIDATOR_DAEMON_H

#include <apr_tables.h>

#include "validator/serve/rtr/pdu.h"
#include "validator/serve/state/snapshot.h"

typedef enum {
    RPKI_PASS_CHECK,   /* only finds out whether the options can be used */
    RPKI_PASS_OFFLINE, /* what is on disk after a restart */
    RPKI_PASS_FULL
} rpki_pass_t;

/* Runs in a child, and fills in an empty snapshot. `last` may be NULL. */
typedef bool rpki_daemon_validate_t(const void *context, rpki_pass_t pass,
                                    const rpki_snapshot_t *last, rpki_snapshot_t *snapshot,
                                    rpki_error_t *error);

typedef struct {
    apr_array_header_t *rtr; /* both of rpki_address_t */
    apr_array_header_t *http;
    rpki_time_t refresh;
    rpki_time_t run_timeout;
    unsigned max_routers;
    bool announces_stop;
    rpki_rtr_error_t stop_code;
    bool starts_offline;
    bool time_is_given; /* so nothing expires */
    rpki_daemon_validate_t *validate;
    const void *context;
} rpki_daemon_options_t;

/* Returns true at SIGTERM or SIGINT, and false if it cannot start. */
bool rpki_daemon_run(const rpki_daemon_options_t *options, rpki_error_t *error);

#endif
