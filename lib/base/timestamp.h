/* Points in time, in whole seconds since 1970, UTC. */
#ifndef RPKI_LIB_TIMESTAMP_H
#define RPKI_LIB_TIMESTAMP_H

#include <stdbool.h>
#include <stdint.h>

#include <apr_pools.h>

typedef int64_t rpki_time_t;

enum {
    RPKI_MINUTE = 60,
    RPKI_HOUR = 60 * RPKI_MINUTE,
    RPKI_DAY = 24 * RPKI_HOUR
};

rpki_time_t rpki_now(void);

/* For measuring waits: seconds from some fixed moment, whatever is done to the clock. */
double rpki_monotonic_seconds(void);

/* Fails for a date or time of day that does not exist. */
bool rpki_time_from_calendar(int year, int month, int day, int hour, int minute, int second,
                             rpki_time_t *time);

/* RFC 3339, with Z or an offset. A fraction of a second is dropped. */
bool rpki_time_parse(const char *text, rpki_time_t *time);

/* YYYY-MM-DDThh:mm:ssZ */
char *rpki_time_format(rpki_time_t time, apr_pool_t *pool);

/* A number of seconds, or a number followed by s, m, h or d. At most a century. */
bool rpki_duration_parse(const char *text, rpki_time_t *seconds);

#endif
