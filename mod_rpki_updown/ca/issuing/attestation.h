/* Keeps one configured ROA or ASPA in line with what our classes hold, inside a transaction. */
#ifndef RPKI_CA_ATTESTATION_H
#define RPKI_CA_ATTESTATION_H

#include "ca/state/records.h"

/* "AS64496 192.0.2.0/24-24", or "AS64496 via AS64500, AS64501". */
const char *rpki_attestation_describe(const rpki_attestation_t *attestation, apr_pool_t *pool);

/* The name that it is published under, which depends on nothing but its key. */
const char *rpki_attestation_file(const rpki_attestation_key_t *key, apr_pool_t *pool);

/* Whether one of the classes, an array of rpki_class_t, can sign it. */
bool rpki_attestation_is_held(const rpki_attestation_key_t *key, const apr_array_header_t *classes,
                              rpki_time_t now);

/* Signs, renews or revokes it in each of `classes`, which are all there are, and saves it. */
bool rpki_attestation_align(const rpki_tx_t *tx, const apr_array_header_t *classes,
                            rpki_attestation_t *attestation, const char *reason);

/* In every class. The caller saves it. */
void rpki_attestation_revoke(const rpki_tx_t *tx, rpki_attestation_t *attestation,
                             const char *reason);

/* Revokes and erases it. `reason` is NULL if the operator gave none. */
void rpki_attestation_remove(const rpki_tx_t *tx, rpki_attestation_t *attestation,
                             const char *reason);

/* The configurations stay, for another class to sign. */
void rpki_attestations_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class,
                                  const char *reason);

/* Has upkeep align them all. */
void rpki_attestations_review_all(const rpki_tx_t *tx);

/* Does that once, if the ROAs are still as format 1 signed them. */
void rpki_roas_migrate(const rpki_tx_t *tx);

#endif
