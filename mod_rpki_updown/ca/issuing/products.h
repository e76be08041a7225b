/*
 * The repository as the store holds it: names, contents and revocations, waiting for the next
 * publication. A class's keys share one directory, so a rollover changes no name (RFC 6489).
 *
 *     REPOSITORY/CLASS-xxxxxxxx.cer     a self-signed class's trust anchor
 *     REPOSITORY/CLASS/KEYID.mft, .crl  for each of our keys
 *     REPOSITORY/CLASS/KEYID.cer        for each child key
 *     REPOSITORY/CLASS/AS..._....roa
 *     REPOSITORY/CLASS/AS....asa
 */
#ifndef RPKI_CA_PRODUCTS_H
#define RPKI_CA_PRODUCTS_H

#include "ca/state/records.h"

/* Under the RRDP URL, for copies of the trust anchors. */
#define RPKI_ANCHOR_FOLDER "ta/"

const char *rpki_key_file(const rpki_key_id_t *id, const char *suffix, apr_pool_t *pool);

/* In the repository where `key` publishes. With an empty `file`, the URL of the point itself. */
const char *rpki_url(const rpki_authority_t *authority, const rpki_class_key_t *key,
                     const char *point, const char *file, apr_pool_t *pool);

/* That repository's RRDP notification, or NULL. */
const char *rpki_notification_url(const rpki_tx_t *tx, const rpki_class_key_t *key);

const char *rpki_manifest_url(const rpki_authority_t *authority, const rpki_class_t *class,
                              rpki_stage_t stage, apr_pool_t *pool);

/* The terms that are the same for all that one of a class's keys signs. */
rpki_terms_t rpki_terms_under(const rpki_authority_t *authority, const rpki_class_t *class,
                              rpki_stage_t stage, apr_pool_t *pool);

/* Whether a certificate says just what one with these terms would, and has begun to be valid. */
bool rpki_issued_matches(const rpki_tx_t *tx, const rpki_issued_t *issued,
                         const rpki_terms_t *terms);

/* For the audit trail: why it does not match, though its subject and resources are the same. */
const char *rpki_why_replaced(const rpki_tx_t *tx, const rpki_issued_t *issued,
                              const rpki_terms_t *terms);

/*
 * Two repositories cannot change at one moment. So while a class moves, what its retiring key
 * signed is not revoked when the new key replaces it, but is kept under this name and published
 * until the rollover is finished.
 */
const char *rpki_superseded_point(const char *class_name, apr_pool_t *pool);
bool rpki_is_superseded_point(const char *point);
void rpki_superseded_forget(const rpki_tx_t *tx, const char *class_name);

/* Marks a publication point as changed. */
void rpki_point_touch(const rpki_tx_t *tx, const char *point);

void rpki_product_put(const rpki_tx_t *tx, const char *point, const char *name,
                      const rpki_key_id_t *issuer, rpki_bytes_t contents);
void rpki_product_withdraw(const rpki_tx_t *tx, const char *point, const char *name);
/* Its absence is a fault. */
rpki_bytes_t rpki_product_get(const rpki_tx_t *tx, const char *point, const char *name);

/*
 * Signs a file's new contents, and revokes what it held. In `event`, the caller gives the child,
 * the detail and the reason for the audit trail. On failure nothing has changed.
 */
bool rpki_product_issue(const rpki_tx_t *tx, const rpki_class_t *class, const char *name,
                        const rpki_terms_t *terms, rpki_issued_t *issued, rpki_event_t event);

/* Revokes and withdraws it, if `issued` is present. `event` gives the child and the reason. */
void rpki_product_revoke(const rpki_tx_t *tx, const rpki_class_t *class, const char *name,
                         rpki_issued_t *issued, rpki_event_t event);

#endif
