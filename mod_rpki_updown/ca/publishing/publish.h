/* Turns what the store holds into the next published tree. The caller keeps other publishers out.
 */
#ifndef RPKI_CA_PUBLISH_H
#define RPKI_CA_PUBLISH_H

#include "ca/maintenance/upkeep.h"

/* Does nothing if nothing has changed or is due. Adds to `result`. */
bool rpki_publish(rpki_ca_t *ca, bool rewrite, rpki_upkeep_result_t *result, apr_pool_t *pool,
                  rpki_error_t *error);

/* Counts work that has to wait, and keeps the first reason. */
void rpki_upkeep_defer(rpki_upkeep_result_t *result, const rpki_error_t *snag);

#endif
