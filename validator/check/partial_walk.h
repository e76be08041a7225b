/*
 * The walk that `run` does, kept to the CAs that some objects name above them, with its verdicts
 * remembered. Because it is the same walk, `check` cannot disagree with `run`.
 */
#ifndef RPKI_VALIDATOR_PARTIAL_WALK_H
#define RPKI_VALIDATOR_PARTIAL_WALK_H

#include "validator/walk/walk.h"

typedef struct {
    rpki_verdict_t *verdict;
    const rpki_chain_t *issuer; /* NULL for a trust anchor */
} rpki_walked_object_t;

typedef struct rpki_partial_walk rpki_partial_walk_t;

/* All that a partial walk gives lives in the pool. */
rpki_partial_walk_t *rpki_partial_walk_create(const rpki_settings_t *settings, apr_pool_t *pool);

/* Asks for the objects that rpki_aia_chain_follow found to be looked out for. */
void rpki_partial_walk_include(rpki_partial_walk_t *walk, const apr_array_header_t *aia_chain);

/* The same for whatever the walk takes to be at that URI. */
void rpki_partial_walk_include_uri(rpki_partial_walk_t *walk, const char *uri);

/* With `everywhere`, also below the CAs that nothing named. */
void rpki_partial_walk_walk(rpki_partial_walk_t *walk, bool everywhere);

/* The message of the first fault of this machine that it met, or NULL. */
const char *rpki_partial_walk_fault(const rpki_partial_walk_t *walk);

/* These give NULL for what the walk did not come to, and of several a valid one. */

/* That very file, or else one with the same contents. */
const rpki_walked_object_t *rpki_partial_walk_object(const rpki_partial_walk_t *walk,
                                                     const rpki_verdict_t *file);
/* A CA certificate for that key. */
const rpki_walked_object_t *rpki_partial_walk_key(const rpki_partial_walk_t *walk,
                                                  rpki_bytes_t key_id);
/* At that URI, a CA certificate for that key, or a manifest of the CA with that key. */
const rpki_walked_object_t *rpki_partial_walk_step(const rpki_partial_walk_t *walk, const char *uri,
                                                   const rpki_key_id_t *key_id);
/* What is at a URI that was included. */
const rpki_walked_object_t *rpki_partial_walk_uri(const rpki_partial_walk_t *walk, const char *uri);
/* The CRL of the CA with that key. */
const rpki_walked_object_t *rpki_partial_walk_crl(const rpki_partial_walk_t *walk,
                                                  const rpki_key_id_t *key_id);

#endif
