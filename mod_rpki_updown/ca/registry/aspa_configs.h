/* The providers of our AS numbers. Upkeep keeps an ASPA signed for each number while we hold it. */
#ifndef RPKI_CA_ASPA_CONFIGS_H
#define RPKI_CA_ASPA_CONFIGS_H

#include "ca/state/ca.h"

/*
 * Replaces the customer's providers, and signs at once. Refused if no class holds the customer.
 * `before` is what the customer had, which is empty if it had no ASPA.
 */
bool rpki_aspa_config_set(rpki_ca_t *ca, uint32_t customer, rpki_set_t providers,
                          rpki_set_t *before, apr_pool_t *pool, rpki_error_t *error);
bool rpki_aspa_config_remove(rpki_ca_t *ca, uint32_t customer, apr_pool_t *pool,
                             rpki_error_t *error);

/* An array of rpki_attestation_t, by customer. */
bool rpki_aspa_config_list(rpki_ca_t *ca, apr_array_header_t **aspas, apr_pool_t *pool,
                           rpki_error_t *error);

#endif
