/* How long payloads are served: past a failure of their anchor, and until they expire. */
#ifndef RPKI_VALIDATOR_LAST_GOOD_H
#define RPKI_VALIDATOR_LAST_GOOD_H

#include "validator/serve/state/snapshot.h"

/*
 * In the walk's payloads, replaces those of each anchor that is not `usable` with what it had in
 * the last snapshot, as they were before SLURM. An anchor is known by the path of its file.
 */
void rpki_last_good_carry(rpki_payloads_t *payloads, const rpki_anchors_t *anchors,
                          const bool *usable, const rpki_snapshot_t *last, rpki_time_t now);

/* Of a snapshot that is not yet shared. A payload is good through the second of its `expires`. */
void rpki_last_good_expire(rpki_snapshot_t *snapshot, rpki_time_t now);

/* The first `expires` after that time among those served, or RPKI_ASSERTED if there is none. */
rpki_time_t rpki_last_good_next_expiry(const rpki_snapshot_t *snapshot, rpki_time_t after);

#endif
