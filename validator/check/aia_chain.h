/* From one object up through Authority Information Access, as far as that leads. */
#ifndef RPKI_VALIDATOR_AIA_CHAIN_H
#define RPKI_VALIDATOR_AIA_CHAIN_H

#include <apr_tables.h>

#include "validator/point/examine.h"

/*
 * An array of rpki_examination_t, decoded and no more: the object at that path or rsync URI, then
 * its issuer's certificate, and so on. It lives in the pool. NULL if the first cannot be read.
 */
apr_array_header_t *rpki_aia_chain_follow(const char *target, const rpki_settings_t *settings,
                                          apr_pool_t *pool, rpki_error_t *error);

#endif
