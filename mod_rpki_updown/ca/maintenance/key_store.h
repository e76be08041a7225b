/* Moving a CA into a PKCS#11 token. */
#ifndef RPKI_CA_KEY_STORE_H
#define RPKI_CA_KEY_STORE_H

#include "ca/state/ca.h"

/*
 * Has new keys made in the token at `uri`, which must be the `new_store` that the CA was opened
 * with. Adds to `remarks` a sentence for each key that moved, or that has yet to.
 */
bool rpki_key_store_adopt(rpki_ca_t *ca, const char *uri, apr_array_header_t *remarks,
                          rpki_error_t *error);

#endif
