/* One transfer by the rsync program, started without a shell and watched for time and size. */
#ifndef RPKI_VALIDATOR_SYNC_RSYNC_H
#define RPKI_VALIDATOR_SYNC_RSYNC_H

#include "validator/sync/sync.h"

enum {
    RPKI_RSYNC_HOST_DOWN = 1 /* the code of an error that the host's other modules would share */
};

/* Whether the program can be started at all. */
bool rpki_rsync_probe(const rpki_sync_options_t *options, apr_pool_t *pool, rpki_error_t *error);

/* Makes MIRROR/AUTHORITY/MODULE a copy of that module. The mirror's path must be absolute. */
bool rpki_rsync_fetch(const rpki_sync_options_t *options, const char *authority, const char *module,
                      apr_pool_t *pool, rpki_error_t *error);

#endif
