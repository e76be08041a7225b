/* The periodic work: bring certificates into line with allocations, renew, and publish. */
#ifndef RPKI_CA_UPKEEP_H
#define RPKI_CA_UPKEEP_H

#include "ca/publishing/publish.h"

typedef struct {
    bool wait;    /* for another process that is at it, and ask remote repositories at once */
    bool rewrite; /* sign anew, and compare every published file with the store */
    rpki_time_t rrdp_interval;       /* nothing is published until the notification is this old */
    rpki_time_t delivery_timeout;    /* for each reply of a remote repository; 0 for the default */
    bool (*stopping)(void *context); /* asked between batches; may be NULL */
    void *context;
} rpki_upkeep_options_t;

static inline bool rpki_upkeep_is_stopping(const rpki_upkeep_options_t *options)
{
    return options->stopping && options->stopping(options->context);
}

typedef struct {
    size_t issued;
    size_t revoked;
    rpki_published_t published;
    size_t delivered;            /* files sent to or withdrawn from remote repositories */
    rpki_deferred_t undelivered; /* those of them that failed; they are among the deferred too */
    rpki_deferred_t deferred;
} rpki_upkeep_result_t;

/* Cheap when nothing is due, and safe beside requests and other processes' upkeep. */
bool rpki_upkeep(rpki_ca_t *ca, const rpki_upkeep_options_t *options, rpki_upkeep_result_t *result,
                 apr_pool_t *pool, rpki_error_t *error);

#endif
