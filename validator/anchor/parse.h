/* The contents of trust anchor files. Each fills in the form and its fields, from the pool. */
#ifndef RPKI_VALIDATOR_ANCHOR_PARSE_H
#define RPKI_VALIDATOR_ANCHOR_PARSE_H

#include "validator/anchor/anchor.h"

/* RFC 8630 section 2.2. */
bool rpki_anchor_parse_locator(rpki_bytes_t file, rpki_anchor_t *anchor, apr_pool_t *pool,
                               rpki_error_t *error);

/* A certificate, or draft-10 section 6.1's trust anchor information as "field: value" lines. */
bool rpki_anchor_parse_file(rpki_bytes_t file, rpki_anchor_t *anchor, apr_pool_t *pool,
                            rpki_error_t *error);

#endif
