/* Staged key rollover (RFC 6489 section 2). Run upkeep after each step, to publish it. */
#ifndef RPKI_CA_ROLLOVER_H
#define RPKI_CA_ROLLOVER_H

#include "ca/state/ca.h"

enum {
    RPKI_STAGING_PERIOD = RPKI_DAY,
    RPKI_MOVING_PERIOD = RPKI_HOUR
};

/* Makes the staged key. A self-signed class certifies it at once; any other asks its parent. */
bool rpki_rollover_start(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                         rpki_error_t *error);

/*
 * The staged key becomes the active one, and upkeep reissues everything under it. Unless forced,
 * this is refused before the staging period is over or httpd has loaded the key.
 */
bool rpki_rollover_activate(rpki_ca_t *ca, const char *class_name, bool force, apr_pool_t *pool,
                            rpki_error_t *error);

/* Fails, saying why, unless there is a retiring key and nothing published depends on it. */
bool rpki_rollover_may_finish(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                              rpki_error_t *error);

/* For finishing unforced: the same, and a new repository must have had it all for that period. */
bool rpki_rollover_has_settled(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                               rpki_error_t *error);

/* Makes the first check and destroys the retiring key. Have the parent revoke it first. */
bool rpki_rollover_finish(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                          rpki_error_t *error);

#endif
