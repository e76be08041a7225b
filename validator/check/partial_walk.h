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
} rpki_sighting_t;

typedef struct rpki_survey rpki_survey_t;

/* All that a survey gives lives in the pool. */
rpki_survey_t *rpki_survey_create(const rpki_settings_t *settings, apr_pool_t *pool);

/* Asks for the objects that rpki_ascend found to be looked out for. */
void rpki_survey_include(rpki_survey_t *survey, const apr_array_header_t *ascent);

/* With `everywhere`, also below the CAs that nothing named. */
void rpki_survey_walk(rpki_survey_t *survey, bool everywhere);

/* These give NULL for what the walk did not come to, and of several a valid one. */

/* That very file, or else one with the same contents. */
const rpki_sighting_t *rpki_survey_object(const rpki_survey_t *survey, const rpki_verdict_t *file);
/* A CA certificate for that key. */
const rpki_sighting_t *rpki_survey_key(const rpki_survey_t *survey, rpki_bytes_t key_id);
/* A CA certificate or a manifest. */
const rpki_sighting_t *rpki_survey_uri(const rpki_survey_t *survey, const char *uri);
/* The CRL of the CA with that key. */
const rpki_sighting_t *rpki_survey_crl(const rpki_survey_t *survey, const rpki_key_id_t *key_id);

#endif
