/* Whether a new manifest may follow the one in the cache (RFC 9286 section 4.2.1, RFC 9981). */
#ifndef RPKI_VALIDATOR_MANIFEST_REPLAY_H
#define RPKI_VALIDATOR_MANIFEST_REPLAY_H

#include "validator/point/examine.h"

/*
 * `cached` is the attempt to read the CA's one manifest in the cache, whether or not it found one.
 * Returns whether `fresh`, whose findings get the problems, is without errors.
 */
bool rpki_manifest_replay_check(rpki_examination_t *fresh, const rpki_examination_t *cached,
                                bool renamed, const rpki_examiner_t *examiner);

#endif
