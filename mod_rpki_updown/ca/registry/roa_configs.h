/* The origins that we authorise. Upkeep keeps a ROA signed for each while we hold its prefix. */
#ifndef RPKI_CA_ROA_CONFIGS_H
#define RPKI_CA_ROA_CONFIGS_H

#include "ca/state/ca.h"

typedef enum {
    RPKI_ROAS_ADD,    /* one that exists changes nothing */
    RPKI_ROAS_REMOVE, /* each must exist */
    RPKI_ROAS_REPLACE /* all others are removed */
} rpki_roa_action_t;

typedef struct {
    rpki_roa_action_t action;
    const rpki_origin_t *origins; /* no two alike */
    const size_t *lines;          /* of each in its file, for errors; or NULL */
    size_t count;
    bool dry_run;
    bool force;
    const char *reason; /* for the audit trail, or NULL */
    /* What a dry run found `in_force`, or NULL. The update is refused if that has changed. */
    const apr_array_header_t *assumed;
} rpki_roa_update_t;

/* The arrays are of rpki_origin_t. */
typedef struct {
    apr_array_header_t *added;
    apr_array_header_t *removed;
    apr_array_header_t *in_force; /* before, and only from a dry run */
    size_t unchanged;             /* of those that the update names */
    bool needs_force;             /* it replaces them all, and the loss is large or total */
} rpki_roa_result_t;

/*
 * Applies all or none, and signs at once. Refuses a new ROA whose prefix no class holds and, unless
 * it is forced or a dry run, an update that needs force.
 */
bool rpki_roas_update(rpki_ca_t *ca, const rpki_roa_update_t *update, rpki_roa_result_t *result,
                      apr_pool_t *pool, rpki_error_t *error);

/* An array of rpki_attestation_t, by prefix. */
bool rpki_roa_config_list(rpki_ca_t *ca, apr_array_header_t **roas, apr_pool_t *pool,
                          rpki_error_t *error);

/* An array of rpki_origin_t, by prefix: those whose prefixes a valid class holds. */
bool rpki_roas_in_force(rpki_ca_t *ca, apr_array_header_t **origins, apr_pool_t *pool,
                        rpki_error_t *error);

#endif
