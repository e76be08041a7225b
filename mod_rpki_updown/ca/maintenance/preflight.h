/* The check that httpd makes of a CA directory at configtest and start-up. */
#ifndef RPKI_CA_PREFLIGHT_H
#define RPKI_CA_PREFLIGHT_H

#include "ca/state/ca.h"

/*
 * Fails, naming the remedy, for what waiting will not cure: a wrong owner, a missing key, a missing
 * or newer store. A busy store passes, and no token is asked. `user` and `group` are the workers';
 * a short-lived process becomes them to look, because root must never open the store. Call it after
 * rpki_ca_load, with no threads running.
 */
bool rpki_ca_preflight(rpki_ca_t *ca, uid_t user, gid_t group, apr_pool_t *pool,
                       rpki_error_t *error);

#endif
