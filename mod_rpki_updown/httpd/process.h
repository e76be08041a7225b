/* Telling whether a process still runs, even after its pid has gone to another. */
#ifndef RPKI_HTTPD_PROCESS_H
#define RPKI_HTTPD_PROCESS_H

#include <stdbool.h>
#include <stdint.h>

/* This is kept in shared memory: see the layout version in client_lock.c. */
typedef struct {
    int64_t pid;
    uint64_t start_time; /* in ticks since boot, which no change of the clock moves; 0 if unknown */
} rpki_process_t;

rpki_process_t rpki_process_self(void);

/* When in doubt, false. */
bool rpki_process_gone(rpki_process_t process);

#endif
