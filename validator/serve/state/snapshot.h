/* What one validation leaves to be served and explained. Once it is shared it does not change. */
#ifndef RPKI_VALIDATOR_SNAPSHOT_H
#define RPKI_VALIDATOR_SNAPSHOT_H

#include "lib/resources/origin_index.h"
#include "validator/report/rejections.h"

typedef enum {
    RPKI_SERVED,    /* sorted */
    RPKI_SET_ASIDE, /* filtered by SLURM, or served in the name of another anchor or an assertion */
    RPKI_EXPIRED,   /* since the validation */
    RPKI_STANDING_COUNT
} rpki_standing_t;

typedef struct {
    apr_pool_t *pool; /* its own, which ends with the last reference */
    size_t references;

    bool has_data; /* if not, no validation has succeeded yet, and nothing may be served */
    rpki_payloads_t *payloads[RPKI_STANDING_COUNT];
    rpki_rejections_t *rejections;
    json_t *run; /* validator/serve/state/run_record.h */

    /* Not in a saved one. */
    rpki_anchors_t anchors; /* only their names and paths */
    bool anchor_valid[RPKI_MAX_ANCHORS];
    const rpki_origin_index_t *indexes[RPKI_STANDING_COUNT]; /* NULL until it is indexed */
    rpki_time_t built; /* this and the tag stay the same while the payloads do */
    uint64_t tag;
} rpki_snapshot_t;

/* An empty one. Like all that are returned here, it comes with a reference. */
rpki_snapshot_t *rpki_snapshot_create(void);
rpki_snapshot_t *rpki_snapshot_hold(rpki_snapshot_t *snapshot);
void rpki_snapshot_release(rpki_snapshot_t *snapshot); /* NULL is allowed */

/* Only between two processes of one program. */
bool rpki_snapshot_save(const rpki_snapshot_t *snapshot, int descriptor, rpki_error_t *error);
rpki_snapshot_t *rpki_snapshot_load(int descriptor, rpki_error_t *error); /* NULL on failure */

rpki_snapshot_t *rpki_snapshot_copy(const rpki_snapshot_t *snapshot);

/* Readies it for questions about routes. */
void rpki_snapshot_index(rpki_snapshot_t *snapshot);

/* Sets `built` and `tag`. Returns whether anything that is served differs. `last` may be NULL. */
bool rpki_snapshot_follow(rpki_snapshot_t *snapshot, const rpki_snapshot_t *last);

#endif
