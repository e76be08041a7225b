/* When to validate next, by the clock, and why. */
#ifndef RPKI_VALIDATOR_SCHEDULE_H
#define RPKI_VALIDATOR_SCHEDULE_H

#include "lib/base/timestamp.h"

/* Start one with the first field. */
typedef struct {
    rpki_time_t refresh;
    rpki_time_t due;
    rpki_time_t began; /* the last run */
    rpki_time_t ended;

    rpki_time_t expiry;      /* the next that is to have a run of its own, or 0 */
    rpki_time_t early_due;   /* when that run is */
    rpki_time_t tried_until; /* what expires up to then has had its run */
    rpki_time_t last_early;
} rpki_schedule_t;

void rpki_schedule_begin_run(rpki_schedule_t *schedule, rpki_time_t now);

/* `expiry` is the first after `tried_until`, or INT64_MAX. */
void rpki_schedule_end_run(rpki_schedule_t *schedule, rpki_time_t now, bool failed,
                           rpki_time_t expiry);

/* Payloads have expired, and a run may find them renewed or say what is wrong. */
void rpki_schedule_note_expiry(rpki_schedule_t *schedule);

bool rpki_schedule_is_due(const rpki_schedule_t *schedule, rpki_time_t now);

#endif
