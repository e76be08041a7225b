/* A whole CA, private keys included, as one stream that any machine can read. */
#ifndef RPKI_CA_BACKUP_H
#define RPKI_CA_BACKUP_H

#include <stdio.h>

#include "ca/state/ca.h"

/* One consistent snapshot. Requests wait while it is written, so `out` should be a local file. */
bool rpki_backup_write(rpki_ca_t *ca, FILE *out, apr_pool_t *pool, rpki_error_t *error);

/* Reads it all, from its start, and fails if any of it is damaged or missing. */
bool rpki_backup_check(FILE *in, apr_pool_t *pool, rpki_error_t *error);

/*
 * Checks the backup, and then makes a CA of it and opens it as rpki_ca_init does. Never
 * overwrites a CA. Run upkeep next, to publish.
 */
bool rpki_backup_restore(FILE *in, const char *directory, const char *user, const char *actor,
                         rpki_ca_t **ca, apr_pool_t *pool, rpki_error_t *error);

#endif
