/*
 * The remembered results of publication points, as bytes under a key.
 *
 * They are appended to DIR/results/points. DIR/results/index says where each is and what its hash
 * is, has a hash itself, and is replaced at the end of a run. What fails a hash is never given out.
 * Only the very program that wrote them reads them, so they have no portable form.
 *
 * Any thread may use it, except to save it, but only one at a time for each key.
 */
#ifndef RPKI_VALIDATOR_CACHE_RESULTS_H
#define RPKI_VALIDATOR_CACHE_RESULTS_H

#include "validator/cache/files.h"

/* How the files behind a result looked when it last held. Zeroed, a member matches nothing. */
typedef struct {
    rpki_hash_t mirror;     /* of the stamps of the manifest and the files on it */
    rpki_hash_t copy;       /* of those of the last good copy */
    rpki_stamp_t directory; /* if it held no other file */
} rpki_evidence_t;

typedef struct rpki_results rpki_results_t;

/* It lives in the pool. If the files cannot be used, it remembers nothing. */
rpki_results_t *rpki_results_open(const rpki_directory_t *part, bool read_only, apr_pool_t *pool);

/* The result lives in the pool. Absent if there is none. */
rpki_bytes_t rpki_results_get(rpki_results_t *results, const rpki_hash_t *key,
                              rpki_evidence_t *evidence, apr_pool_t *pool);

/* Notes that what rpki_results_get gave has held again. */
void rpki_results_confirm(rpki_results_t *results, const rpki_hash_t *key,
                          const rpki_evidence_t *evidence);

void rpki_results_put(rpki_results_t *results, const rpki_hash_t *key,
                      const rpki_evidence_t *evidence, rpki_bytes_t result);

/* Ends its use, and forgets the results that are idle. Gives a warning for the operator or NULL. */
const char *rpki_results_save(rpki_results_t *results, apr_pool_t *pool);

#endif
