/* Counts of objects, and problems grouped by rule, so that one fault is not ten thousand lines. */
#ifndef RPKI_VALIDATOR_SUMMARY_H
#define RPKI_VALIDATOR_SUMMARY_H

#include <stdio.h>

#include "validator/output/metrics.h"
#include "validator/point/verdict.h"

typedef struct rpki_summary rpki_summary_t;

rpki_summary_t *rpki_summary_create(rpki_profile_t profile, apr_pool_t *pool);
void rpki_summary_add(rpki_summary_t *summary, const rpki_verdict_t *verdict);

/* Fills in the objects and the problems, which live in the summary's pool. */
void rpki_summary_measure(const rpki_summary_t *summary, rpki_metrics_t *metrics);

/* Errors, warnings, and then the figures of the run. */
void rpki_summary_print(const rpki_summary_t *summary, const rpki_metrics_t *metrics, FILE *stream);

#endif
