/* How long payloads are served: past a failure of their anchor, and until they expire. */
#ifndef RPKI_VALIDATOR_LAST_GOOD_H
#define RPKI_VALIDATOR_LAST_GOOD_H

#include "validator/serve/state/snapshot.h"

/* An anchor's index in the last snapshot, which may be NULL. It is known by its file's path. */
bool rpki_last_good_find(const rpki_snapshot_t *last, const rpki_anchor_t *anchor, size_t *then);

/* Adds what has not expired of the anchor's last payloads, as they were before SLURM. */
void rpki_last_good_carry(rpki_payloads_t *into, const rpki_anchors_t *anchors, uint8_t anchor,
                          const rpki_snapshot_t *last, rpki_time_t now);

/* Puts those in the place of the anchor's own among the walk's payloads. */
void rpki_last_good_replace(rpki_payloads_t *payloads, uint8_t anchor,
                            const rpki_payloads_t *carried);

/* Of a snapshot that is not yet shared. A payload is good through the second of its `expires`. */
void rpki_last_good_expire(rpki_snapshot_t *snapshot, rpki_time_t now);

/* The first `expires` after that time among those served, or RPKI_ASSERTED if there is none. */
rpki_time_t rpki_last_good_next_expiry(const rpki_snapshot_t *snapshot, rpki_time_t after);

#endif
