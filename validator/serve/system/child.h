/* Work in a forked process that has none of our sockets, and leaves its result in a memory file. */
#ifndef RPKI_VALIDATOR_CHILD_H
#define RPKI_VALIDATOR_CHILD_H

#include <sys/types.h>

#include "lib/base/error.h"

typedef struct {
    pid_t pid;  /* 0 if there is none */
    int result; /* a descriptor */
    int status; /* as from waitpid */
} rpki_child_t;

/* It writes its result, or returns false with the error. */
typedef bool rpki_child_work_t(void *context, int result, rpki_error_t *error);

/* For a process without threads. The child dies with us, however we end. */
bool rpki_child_start(rpki_child_t *child, rpki_child_work_t *work, void *context,
                      rpki_error_t *error);

/* Does not wait. It also collects orphans, which become ours when we are a container's init. */
bool rpki_child_has_ended(rpki_child_t *child);

/* Of one that has ended: whether its result, now rewound, is whole. */
bool rpki_child_succeeded(const rpki_child_t *child, rpki_error_t *error);

/* Ends it if it still runs, and closes its result. */
void rpki_child_finish(rpki_child_t *child);

#endif
