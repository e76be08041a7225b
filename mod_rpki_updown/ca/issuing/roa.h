/* Keeps one configured ROA in line with what our classes hold, inside a transaction. */
#ifndef RPKI_CA_ROA_H
#define RPKI_CA_ROA_H

#include "ca/state/records.h"

/* Signs, renews or revokes the ROA in each class as needed, and saves the configuration. */
bool rpki_roa_align(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason);

/* In every class. The caller saves or erases the configuration. */
void rpki_roa_revoke(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason);

/* The configurations stay, for another class to sign. */
void rpki_roas_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class, const char *reason);

/* Has upkeep align every ROA. */
void rpki_roas_review_all(const rpki_tx_t *tx);

/* Does that once, if the ROAs are still as format 1 signed them. */
void rpki_roas_migrate(const rpki_tx_t *tx);

#endif
