/* The daemon as the HTTP routes see it. */
#ifndef RPKI_VALIDATOR_HTTP_STATUS_H
#define RPKI_VALIDATOR_HTTP_STATUS_H

#include "validator/serve/rtr/server.h"
#include "validator/serve/state/snapshot.h"

enum {
    RPKI_RECENT_RUNS = 60
};

typedef struct {
    rpki_time_t ended;
    size_t vrps; /* served after it */
    bool failed; /* wholly, or for an anchor */
} rpki_recent_run_t;

typedef struct {
    rpki_snapshot_t *snapshot; /* NULL until a validation has ended in one */
    const rpki_rtr_server_t *rtr;
    rpki_time_t started;
    rpki_time_t validating_since; /* or 0 */
    rpki_time_t next_run;
    rpki_time_t last_success; /* or 0 */
    rpki_error_t failure;     /* of the last run, or "" */
    uint64_t runs;
    uint64_t failed_runs;
    rpki_recent_run_t recent[RPKI_RECENT_RUNS]; /* the oldest first */
    size_t recent_count;
} rpki_status_t;

static inline bool rpki_status_has_data(const rpki_status_t *status)
{
    return status->snapshot && status->snapshot->has_data;
}

#endif
