/*
 * --cache: the last good copy of each publication point (validator/cache/copy.h), the remembered
 * results (validator/cache/results.h), and in DIR/anchors/ the certificate for each key of a TAL.
 *
 * Any thread may use it, except to finish with it.
 */
#ifndef RPKI_VALIDATOR_CACHE_H
#define RPKI_VALIDATOR_CACHE_H

#include "validator/cache/inventory.h"
#include "validator/cache/results.h"

typedef struct {
    bool read_only;
    rpki_copies_t copies;
    const rpki_directory_t *anchors;
    rpki_results_t *results;
    rpki_inventory_t *inventory;
} rpki_cache_t;

/*
 * Creates the directory if need be, and locks it until the pool is cleared. With `read_only` it
 * does neither, and a run may use it meanwhile. NULL on failure.
 */
const rpki_cache_t *rpki_cache_open(const char *path, bool read_only, apr_pool_t *pool,
                                    rpki_error_t *error);

const char *rpki_cache_anchor_name(rpki_bytes_t public_key, apr_pool_t *pool);

/* Saves the results, and may tidy the copies. Gives a warning for the operator, or NULL. */
const char *rpki_cache_finish(const rpki_cache_t *cache, bool tidy, apr_pool_t *pool);

#endif
