/* Keys that are in DIR/keys, or in a token by way of it, and belong to no class. */
#ifndef RPKI_CA_LEFTOVER_KEYS_H
#define RPKI_CA_LEFTOVER_KEYS_H

#include "ca/state/ca.h"

typedef struct {
    rpki_key_id_t id;
    /* The class that gave it up, by the audit trail. NULL if the store knows nothing of the key. */
    const char *former_class;
} rpki_leftover_key_t;

/* An array of those. It is empty for a user who may not read the keys. */
bool rpki_leftover_keys(rpki_ca_t *ca, apr_array_header_t **keys, apr_pool_t *pool,
                        rpki_error_t *error);

/*
 * Destroys those that a class gave up, and adds a sentence for each to `remarks`. An unknown key
 * stays: it may be in use by a later state of a restored store, or by a command that is running.
 */
bool rpki_destroy_leftover_keys(rpki_ca_t *ca, apr_array_header_t *remarks, rpki_error_t *error);

#endif
