/*
 * Processes that httpd's parent keeps beside the workers, and starts again when they die.
 *
 * They belong to one reading of the configuration. A restart sends them SIGTERM and does not wait,
 * so they can finish their work beside their successors. A stop waits three seconds, then kills.
 */
#ifndef RPKI_HTTPD_DAEMON_H
#define RPKI_HTTPD_DAEMON_H

#include <signal.h>

#include "httpd/module.h"
#include "lib/base/error.h"
#include "lib/base/timestamp.h"

typedef struct {
    const char *name; /* for the log and for ps: at most 15 characters */
    server_rec *server;
    /* Begins with the parent's privileges, and with SIGTERM, SIGHUP and SIGINT blocked. */
    void (*run)(void *context, apr_pool_t *pool);
    void *context;
} rpki_daemon_t;

/* In post_config, with its pool: the first once, and then the second for each daemon. */
void rpki_daemons_begin(apr_pool_t *pool);
bool rpki_daemon_start(const rpki_daemon_t *daemon, apr_pool_t *pool, rpki_error_t *error);

/* The monitor hook. Starts those that could not be forked when they died. */
int rpki_daemons_monitor(apr_pool_t *pool, server_rec *server);

/* In a daemon: waits, unless it is to end because of a signal or its parent's death. */
bool rpki_daemon_ends_within(rpki_time_t seconds);

/* In a daemon that waits in some other way: has those signals delivered. */
void rpki_daemon_handle_ending(void (*handler)(int, siginfo_t *, void *));

#endif
