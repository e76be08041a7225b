/*
 * Whose objects a manifest or a directory holds. Anyone can name another CA's publication point in
 * any number of certificates; with this, a large one is not read again for each of them.
 *
 * It saves time and changes no result. Any thread may use it.
 */
#ifndef RPKI_VALIDATOR_OWNERS_H
#define RPKI_VALIDATOR_OWNERS_H

#include "lib/objects/path.h"

/* An issuer as an object names it. */
typedef struct {
    rpki_bytes_t name;
    rpki_bytes_t key_id; /* absent matches any key */
} rpki_owner_t;

typedef struct rpki_owners rpki_owners_t;

rpki_owners_t *rpki_owners_create(apr_pool_t *pool);

/*
 * Given who was found at a URI: NULL if the claimant is among them or there is nobody. Otherwise
 * the first of them, and they are remembered.
 */
const rpki_owner_t *rpki_owners_compare(rpki_owners_t *owners, const char *uri,
                                        const rpki_owner_t *found, size_t count,
                                        const rpki_issuer_t *claimant, apr_pool_t *scratch);

/* The same from what was remembered. NULL if nothing was. */
const rpki_owner_t *rpki_owners_recall(rpki_owners_t *owners, const char *uri,
                                       const rpki_issuer_t *claimant, apr_pool_t *scratch);

#endif
