/*
 * With --cache, the result of a valid publication point is remembered, and takes the place of
 * examining it while that would give the same:
 *
 * - the program, its user, the policy and the CA's name, key and URIs are the same;
 * - no time in any of its objects has been passed, in either direction;
 * - the manifest and each file on it, the CRL among them, have the same bytes;
 * - its last good copy is whole, and of that manifest.
 *
 * Files whose stamps are unchanged are not read. What depends on the path to the CA is no part of a
 * result. A point that fails is examined on every run, and so is the copy that stands in for it.
 */
#ifndef RPKI_VALIDATOR_RECALL_H
#define RPKI_VALIDATOR_RECALL_H

#include "validator/point/point.h"

/* What a result rests on. */
typedef struct {
    struct timespec began;  /* before any file was looked at */
    rpki_stamp_t directory; /* the point's own */
    rpki_stamp_t *stamps;   /* one for each verdict on a listed file or the manifest, in order */
    size_t count;
    rpki_period_t steady;
    rpki_hashes_t shared; /* of the last good copy */
    rpki_hash_t copy;     /* from rpki_inventory_stamp */
    bool is_alone;        /* the directory holds no other file */
} rpki_grounds_t;

/* Fills in the first two. */
rpki_grounds_t rpki_grounds_begin(const rpki_point_t *point);

/* Fills in the point if its result still holds. `copy` is the name of its own last good copy. */
bool rpki_point_recall(rpki_point_t *point, const char *copy, rpki_grounds_t grounds);

void rpki_point_remember(const rpki_point_t *point, const char *copy,
                         const rpki_grounds_t *grounds);

#endif
