/* The keys of a class and their own certificates, inside a transaction. The caller saves the class.
 */
#ifndef RPKI_CA_CLASS_KEYS_H
#define RPKI_CA_CLASS_KEYS_H

#include "ca/state/records.h"

/* Fails, naming the file, unless our identity's keys and every class's are loaded. */
bool rpki_require_all_keys(const rpki_tx_t *tx);

bool rpki_class_key_create(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage);

/* Takes a certificate for the key that it names, if the class can work under it. */
bool rpki_class_key_install(const rpki_tx_t *tx, rpki_class_t *class, rpki_bytes_t certificate,
                            const char *cert_url, bool *changed);

/* Signs, installs and publishes a trust anchor certificate. */
bool rpki_class_key_self_sign(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage,
                              const rpki_resources_t *resources);

/* Whether its certificate names the RRDP notification that its repository has now, or lacks. */
bool rpki_class_key_has_right_notify(const rpki_tx_t *tx, const rpki_class_key_t *key);

/* Renews the anchors that are past half their lives, postdated or without that, and saves. */
bool rpki_class_renew_anchors(const rpki_tx_t *tx, rpki_class_t *class);

/* Destroys the key, if there is one, along with its manifest and CRL. */
void rpki_class_key_destroy(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage,
                            const char *reason);

/* Has upkeep align all that the class's active key has signed, or might now sign. */
void rpki_class_review(const rpki_tx_t *tx, const rpki_class_t *class);

#endif
