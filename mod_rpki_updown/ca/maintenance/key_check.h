/* Whether every key that the store names can sign, be it in a file or in a token. */
#ifndef RPKI_CA_KEY_CHECK_H
#define RPKI_CA_KEY_CHECK_H

#include "ca/state/ca.h"

/*
 * Adds a sentence to `problems` for each key that cannot, or one for all that share a cause. Tokens
 * are asked while the store is not locked. Fails only if the check could not be made.
 */
bool rpki_check_keys(rpki_ca_t *ca, apr_array_header_t *problems, rpki_error_t *error);

#endif
