/* Keeps one configured ROA in line with what our classes hold, inside a transaction. */
#ifndef RPKI_CA_ROA_H
#define RPKI_CA_ROA_H

#include "ca/state/records.h"

/* Signs, renews, moves or revokes the ROA as needed, and saves the configuration. */
bool rpki_roa_align(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason);

/* The caller saves or erases the configuration. */
void rpki_roa_revoke(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason);

/* The configurations stay, for another class to sign. */
void rpki_roas_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class, const char *reason);

#endif
