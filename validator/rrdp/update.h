/*
 * Turns a snapshot or a run of deltas into the folders of an update (validator/rrdp/copy.h).
 * An error's code is an errno value if a system call failed.
 */
#ifndef RPKI_VALIDATOR_RRDP_UPDATE_H
#define RPKI_VALIDATOR_RRDP_UPDATE_H

#include "validator/rrdp/changes.h"
#include "validator/rrdp/state.h"

enum {
    RPKI_BLOCK_SIZE = 4096 /* the least that a file or a folder counts for */
};

typedef struct {
    const char *path;  /* a folder to create */
    const char *base;  /* the copy that deltas change, or NULL for a snapshot */
    uint64_t max_size; /* beyond it, the error's code is RPKI_HTTPS_TOO_LARGE */
    size_t max_object_size;

    rpki_rrdp_contents_t contents; /* those of the base, which are kept up */
    /* Objects that cannot be stored are left out, so that one publisher's do not stop the rest. */
    size_t skipped;
    rpki_error_t first_skipped;
} rpki_rrdp_update_t;

/* What the sink needs lives in the pool. */
bool rpki_rrdp_update_begin(rpki_rrdp_update_t *update, rpki_rrdp_sink_t *sink, apr_pool_t *pool,
                            rpki_error_t *error);

#endif
