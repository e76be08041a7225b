/* The state of a route in Routinator's JSON, and why it is not valid. */
#ifndef RPKI_VALIDATOR_VALIDITY_H
#define RPKI_VALIDATOR_VALIDITY_H

#include "validator/serve/state/snapshot.h"

/* Both return a new reference. This one can only leave `why` empty. */
json_t *rpki_validity_by_index(const rpki_origin_index_t *index, const rpki_route_t *route,
                               apr_pool_t *scratch);

/* The snapshot has been indexed. */
json_t *rpki_validity_by_snapshot(const rpki_snapshot_t *snapshot, const rpki_route_t *route,
                                  apr_pool_t *scratch);

/* The member `validity` of either. */
json_t *rpki_validity_of(const json_t *answer);

#endif
