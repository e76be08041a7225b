/*
 * --sync: brings rsync modules into the mirror, each at most once a run and several at a time.
 * rsync://HOST/MODULE/ goes to MIRROR/HOST/MODULE/. Any thread may ask for one.
 *
 * Modules form a tree, by the module that holds the certificate which first named each. All that
 * lies below one module gets only a share of the jobs and of the modules allowed in a run, so that
 * one CA cannot starve the others.
 */
#ifndef RPKI_VALIDATOR_SYNC_H
#define RPKI_VALIDATOR_SYNC_H

#include "lib/base/error.h"
#include "lib/base/timestamp.h"

typedef struct {
    const char *mirror;       /* created if absent */
    const char *program;      /* --rsync-program */
    unsigned jobs;            /* --sync-jobs */
    rpki_time_t timeout;      /* --sync-timeout, for one module */
    rpki_time_t deadline;     /* --sync-deadline, for all of them */
    uint64_t max_module_size; /* --sync-max-size */
    size_t max_object_size;
    bool allow_private_hosts; /* --allow-private-hosts */
} rpki_sync_options_t;

#define RPKI_SYNC_DEFAULTS                                                                         \
    ((rpki_sync_options_t){.program = "rsync",                                                     \
                           .jobs = 16,                                                             \
                           .timeout = 15 * RPKI_MINUTE,                                            \
                           .deadline = RPKI_HOUR,                                                  \
                           .max_module_size = 4ULL << 30})

typedef struct {
    size_t fetched;
    size_t failed;
} rpki_sync_totals_t;

typedef struct rpki_sync rpki_sync_t;

/* Its threads end with the pool. NULL if the mirror or the program cannot be used. */
rpki_sync_t *rpki_sync_create(const rpki_sync_options_t *options, apr_pool_t *pool,
                              rpki_error_t *error);

/*
 * Asks for the module that holds the URI, without waiting. `referrer` is the URI of the certificate
 * that names it, or NULL.
 */
void rpki_sync_request(rpki_sync_t *sync, const char *uri, const char *referrer);

/* The same, but waits until the request is a few seconds old. Says whether the fetch has ended. */
bool rpki_sync_try(rpki_sync_t *sync, const char *uri, const char *referrer);

/* The same, but waits to the end. Returns NULL, or why it failed, for as long as `sync` lives. */
const char *rpki_sync_fetch(rpki_sync_t *sync, const char *uri, const char *referrer);

/* Waits until more fetches have ended than these totals count. */
void rpki_sync_wait(rpki_sync_t *sync, rpki_sync_totals_t known);

rpki_sync_totals_t rpki_sync_totals(rpki_sync_t *sync);

#endif
