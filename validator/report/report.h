/* --report: JSON Lines, a row for each object examined. */
#ifndef RPKI_VALIDATOR_REPORT_H
#define RPKI_VALIDATOR_REPORT_H

#include <stdio.h>

#include <jansson.h>

#include "validator/point/verdict.h"
#include "validator/sync/sync.h"

/* An object's row, as a new reference. */
json_t *rpki_report_row(const rpki_verdict_t *verdict, rpki_profile_t profile, apr_pool_t *scratch);

/* A row's `problems`, as a new reference. */
json_t *rpki_report_problems(const rpki_problem_t *problems, rpki_profile_t profile);

/* They get no rows of their own, since scripts count rows as objects. */
void rpki_report_add_repositories(json_t *row, const rpki_sync_totals_t *totals,
                                  apr_pool_t *scratch);

/* Writes one line, and releases the reference. A failure is left in the stream's error flag. */
void rpki_report_line(FILE *stream, json_t *row);

const char *rpki_status_name(bool valid); /* "valid" or "invalid" */

#endif
