/*
 * The one lock around every use of Berkeley DB, shared by all threads and processes.
 *
 * Debian's libdb uses mutexes that are not robust: when a process dies inside the library the
 * others sleep for ever, and recovery beside a live writer can lose commits. Behind the gate
 * nobody waits inside libdb, and the kernel opens the gate when its holder dies.
 */
#ifndef RPKI_STORE_GATE_H
#define RPKI_STORE_GATE_H

#include <signal.h>
#include <stdatomic.h>

#include "lib/base/bytes.h"
#include "lib/base/timestamp.h"

typedef struct rpki_gate rpki_gate_t;

/* What each holder leaves for the next. */
typedef struct {
    uint32_t dirty; /* the last holder never left libdb, or nobody had the store open */
    _Atomic uint32_t generation; /* counts recoveries, each of which outdates everybody's handles */
    _Atomic uint64_t written;    /* where the last commit ends in the log */
    _Atomic uint64_t synced;     /* how much of the log is on disk; raised outside the gate */
    _Atomic uint32_t unconfirmed; /* the files of the sync that is under way */
    _Atomic uint32_t doubted;     /* the files whose sync failed, or was never confirmed */
    _Atomic uint32_t losses;      /* counts the recoveries from that, which may drop commits */
} rpki_gate_state_t;

/* Opens no file until the first entry. Nothing that was entered may be used across a fork. */
rpki_gate_t *rpki_gate_create(const char *home, apr_pool_t *pool);

/* NULL if the gate stays shut for `timeout` seconds or cannot be opened. */
volatile rpki_gate_state_t *rpki_gate_enter(rpki_gate_t *gate, rpki_time_t timeout,
                                            rpki_error_t *error);
void rpki_gate_leave(rpki_gate_t *gate);

/* flock(LOCK_EX) that gives up, with EWOULDBLOCK in errno, after `timeout` seconds. */
bool rpki_lock_within(int descriptor, rpki_time_t timeout);
/* The same until a deadline, or until `needless`, if given, says that the wait can end. */
int64_t rpki_lock_deadline(rpki_time_t timeout);
bool rpki_lock_unless(int descriptor, int64_t deadline, bool (*needless)(const void *context),
                      const void *context);

/* Holds back Ctrl-Z while a lock that others need is held. Returns the signal mask to restore. */
sigset_t rpki_defer_suspension(void);

#endif
