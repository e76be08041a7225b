/* --report: JSON Lines, a row for each object examined and each repository fetched. */
#ifndef RPKI_VALIDATOR_REPORT_H
#define RPKI_VALIDATOR_REPORT_H

#include <stdio.h>

#include <jansson.h>

#include "validator/point/verdict.h"
#include "validator/sync/sync.h"

/* A failure to write is left in the stream's error flag. */
void rpki_report_write(FILE *stream, const rpki_verdict_t *verdict, rpki_profile_t profile,
                       apr_pool_t *scratch);

/* A row's `problems`, as a new reference. */
json_t *rpki_report_problems(const rpki_problem_t *problems, rpki_profile_t profile);

void rpki_report_write_repository(FILE *stream, const rpki_repository_t *repository,
                                  apr_pool_t *scratch);

/* Writes one line, and releases the reference. */
void rpki_report_line(FILE *stream, json_t *row);

const char *rpki_status_name(bool valid); /* "valid" or "invalid" */

#endif
