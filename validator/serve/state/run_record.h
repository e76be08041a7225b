/*
 * What is shown of a validation, as JSON so that it can leave its process:
 *
 *   anchors       [{name, path (in hex, as it may be any bytes), valid, last_valid}]
 *   failed_points [for each anchor, the checksum of validator/walk/walk.h], which `serve` adds
 *   problems      [{rule, severity, reference, requirement, count, examples: [TEXT]}]
 *   repositories  {URI: {transport, serial, bytes, seconds, warning, fetched, error, failed}}
 *   metrics       the run's own part of /metrics
 *
 * A repository keeps its last `error`, and the time when it `failed`, after it has recovered.
 */
#ifndef RPKI_VALIDATOR_RUN_RECORD_H
#define RPKI_VALIDATOR_RUN_RECORD_H

#include <jansson.h>

#include "lib/rules/rules.h"
#include "validator/output/metrics.h"

/* A new reference. `last` is the record before it, or NULL. */
json_t *rpki_run_record_create(const rpki_metrics_t *metrics, rpki_profile_t profile,
                               const json_t *last, apr_pool_t *scratch);

/* The anchors point into the record and the pool. */
void rpki_run_record_anchors(const json_t *record, rpki_anchors_t *anchors, bool *valid,
                             apr_pool_t *pool);

/* A member of an object; "" or 0 if there is none. */
const char *rpki_json_text(const json_t *object, const char *key);
int64_t rpki_json_number(const json_t *object, const char *key);

#endif
