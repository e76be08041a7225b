/* One transfer by the rsync program, started without a shell and watched for time and size. */
#ifndef RPKI_VALIDATOR_SYNC_RSYNC_H
#define RPKI_VALIDATOR_SYNC_RSYNC_H

#include "validator/sync/sync.h"

/* The codes of errors, besides 0. */
enum {
    RPKI_RSYNC_HOST_DOWN = -1, /* no connection was made */
    RPKI_RSYNC_TOO_MUCH = -2,  /* the server was sending, but ran past the size or the time */
    RPKI_RSYNC_PARTIAL = -3,   /* all came but some files */
    RPKI_RSYNC_LOCAL = -4      /* the fault is this machine's */
};

typedef enum {
    RPKI_RSYNC_MODULE,
    RPKI_RSYNC_DIRECTORY, /* without those below it */
    RPKI_RSYNC_CONTENTS,  /* the same, trusting neither sizes nor times */
    RPKI_RSYNC_SCOPE_COUNT
} rpki_rsync_scope_t;

/* Whether the program can be started at all. */
bool rpki_rsync_probe(const rpki_sync_options_t *options, apr_pool_t *pool, rpki_error_t *error);

/* Why MODULE[/DIRECTORY] must not be sent to a server, or NULL. */
const char *rpki_rsync_path_fault(const char *path);

/* Makes MIRROR/AUTHORITY/PATH a copy of the server's. The mirror's path must be absolute. */
bool rpki_rsync_fetch(const rpki_sync_options_t *options, const char *authority, const char *path,
                      rpki_rsync_scope_t scope, apr_pool_t *pool, rpki_error_t *error);

#endif
