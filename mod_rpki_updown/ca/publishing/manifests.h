/* One key's next manifest and CRL: reserved in a transaction, then signed outside it. */
#ifndef RPKI_CA_MANIFESTS_H
#define RPKI_CA_MANIFESTS_H

#include "ca/state/records.h"

/* How long a publisher waits for the clock to pass the last thisUpdate. */
enum {
    RPKI_MANIFEST_LEAD = 5
};

typedef struct {
    rpki_series_t series;
    apr_array_header_t *files;       /* of rpki_listing_t */
    apr_array_header_t *revocations; /* of rpki_revocation_t */
    rpki_bytes_t manifest;           /* this and the CRL are set by signing */
    rpki_bytes_t crl;
} rpki_pending_manifest_t;

/* Whether the key has never published, or a third of its manifest's life has passed. */
bool rpki_manifest_is_due(const rpki_tx_t *tx, const rpki_key_id_t *issuer);

/*
 * `listings` are those of the whole publication point. thisUpdate rises even if the clock has
 * stepped back a little, unless `trust_clock` says that it is the last one that was wrong.
 */
bool rpki_manifest_reserve(const rpki_tx_t *tx, const rpki_key_id_t *issuer,
                           const apr_array_header_t *listings, bool trust_clock,
                           rpki_pending_manifest_t *pending);

bool rpki_manifest_sign(rpki_pending_manifest_t *pending, const rpki_authority_t *authority,
                        const rpki_class_t *class, rpki_stage_t stage, EVP_PKEY *key,
                        apr_pool_t *pool, rpki_error_t *error);

/* Records that it is in the current tree. */
void rpki_manifest_confirm(const rpki_tx_t *tx, const rpki_pending_manifest_t *pending);

/* After a restore: moves past every manifest that may have been published since the backup. */
void rpki_manifest_skip_ahead(const rpki_tx_t *tx, const rpki_key_id_t *issuer);

#endif
