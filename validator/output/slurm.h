/* The operator's own filters and assertions (RFC 8416). */
#ifndef RPKI_VALIDATOR_SLURM_H
#define RPKI_VALIDATOR_SLURM_H

#include "validator/output/payloads.h"

typedef struct rpki_slurm rpki_slurm_t;

typedef struct {
    size_t filtered;
    size_t asserted;
} rpki_slurm_effect_t;

/* The result lives in the pool. NULL if anything in the file is wrong: none of it then applies. */
rpki_slurm_t *rpki_slurm_read(const char *path, apr_pool_t *pool, rpki_error_t *error);
rpki_slurm_t *rpki_slurm_parse(rpki_bytes_t file, apr_pool_t *pool, rpki_error_t *error);

/* Takes a sorted set and leaves it sorted. */
rpki_slurm_effect_t rpki_slurm_apply(const rpki_slurm_t *slurm, rpki_payloads_t *payloads);

/* The same, and adds to `displaced` what it filters out or replaces with an assertion. */
rpki_slurm_effect_t rpki_slurm_apply_apart(const rpki_slurm_t *slurm, rpki_payloads_t *payloads,
                                           rpki_payloads_t *displaced, apr_pool_t *pool);

#endif
