/* ROA configurations: the origins that we authorise. Upkeep keeps a ROA signed for each while we
 * hold it. */
#ifndef RPKI_CA_ROA_CONFIGS_H
#define RPKI_CA_ROA_CONFIGS_H

#include "ca/state/ca.h"

/* Signs it at once. Refused if no class holds the prefix. Adding one that exists changes nothing.
 */
bool rpki_roa_config_add(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                         rpki_error_t *error);
bool rpki_roa_config_remove(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                            rpki_error_t *error);

/* An array of rpki_roa_config_t, by prefix. */
bool rpki_roa_config_list(rpki_ca_t *ca, apr_array_header_t **configs, apr_pool_t *pool,
                          rpki_error_t *error);

#endif
