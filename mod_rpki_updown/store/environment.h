/* One process's Berkeley DB handles, kept usable across the deaths of other processes. */
#ifndef RPKI_STORE_ENVIRONMENT_H
#define RPKI_STORE_ENVIRONMENT_H

#include <db.h>

#include "store/gate.h"

enum {
    RPKI_LIBDB_REMARK_SIZE = 256
};

typedef struct {
    const char *home;
    const char *path; /* of the one database file */
    bool may_create;
    rpki_gate_t *gate;

    /* Only the gate's holder touches these. */
    volatile rpki_gate_state_t *shared;
    DB_ENV *env;
    DB *db;
    uint32_t generation;
    bool broken;
    char remark[RPKI_LIBDB_REMARK_SIZE]; /* libdb's first message since the gate was entered */
} rpki_environment_t;

rpki_environment_t *rpki_environment_create(const char *home, bool may_create, apr_pool_t *pool);

/* Passes the gate, then recovers or reopens as needed. `env` and `db` are good until leaving. */
bool rpki_environment_enter(rpki_environment_t *environment, rpki_time_t timeout,
                            rpki_error_t *error);
void rpki_environment_leave(rpki_environment_t *environment);

/* Reports a libdb status, and has the next holder recover if that is the cure. Returns false. */
bool rpki_environment_fail(rpki_environment_t *environment, int status, const char *action,
                           rpki_error_t *error);

/* Bounds the size of the log and the time that a recovery takes. Cheap when nothing is due. */
void rpki_environment_checkpoint(rpki_environment_t *environment);

/* Returns a libdb status. */
int rpki_environment_verify(rpki_environment_t *environment);

#endif
