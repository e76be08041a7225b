/* One validation by the options of `run`, which `serve` and `validity` take too. */
#ifndef RPKI_VALIDATOR_VALIDATION_H
#define RPKI_VALIDATOR_VALIDATION_H

#include <jansson.h>

#include "validator/command/command.h"
#include "validator/output/output.h"
#include "validator/output/slurm.h"
#include "validator/output/stream.h"
#include "validator/report/progress.h"
#include "validator/report/summary.h"
#include "validator/serve/state/snapshot.h"
#include "validator/walk/walk.h"

/* Start one with the first two fields. The rest lives in the invocation's pool. */
typedef struct {
    const rpki_invocation_t *invocation;
    rpki_snapshot_t *snapshot; /* unless NULL, it gets the payloads, and what explains the others */

    rpki_settings_t settings;
    const rpki_output_format_t *format;
    const rpki_slurm_t *slurm; /* or NULL */
    rpki_stream_t *report;     /* or NULL */
    json_t *last_row;          /* of the report, not yet written */

    rpki_payloads_t *payloads;
    rpki_summary_t *summary;
    rpki_slurm_effect_t slurm_effect;
    rpki_metrics_t metrics;
    rpki_walk_result_t result;
    bool read_failed; /* through a fault of this machine */
    bool read_failed_under[RPKI_MAX_ANCHORS];

    size_t anchors_seen;
    rpki_progress_t *progress;
    apr_pool_t *scratch;
} rpki_validation_t;

/* All that can be refused is refused here, before the long part. */
bool rpki_validation_prepare(rpki_validation_t *run);

/* It leaves the payloads unsorted, and without SLURM. */
void rpki_validation_walk(rpki_validation_t *run);

/* Sorts them, and applies SLURM. */
void rpki_validation_settle(rpki_validation_t *run);

bool rpki_validation_all_anchors_valid(const rpki_validation_t *run);

/* Warns if there are far fewer VRPs than the `before` that `holder` held. */
void rpki_validation_warn_of_drop(const rpki_validation_t *run, size_t before, const char *holder);

/* Replaces --output, or writes to standard output. */
bool rpki_validation_write_payloads(const rpki_validation_t *run);

/*
 * Then writes --report and --metrics, each whatever became of the others, so that monitoring hears
 * of a failure. It prints every failure, and returns whether there was none.
 */
bool rpki_validation_write_records(const rpki_validation_t *run, bool payloads_written);

/* The rest of `run`, on settled payloads. They go to standard output only if `print`. */
rpki_exit_t rpki_validation_finish(const rpki_validation_t *run, bool print);

#endif
