/* Changing who holds what. Certificates follow at the next upkeep or request. */
#ifndef RPKI_CA_ALLOCATIONS_H
#define RPKI_CA_ALLOCATIONS_H

#include "ca/state/ca.h"

typedef struct {
    const char *child;
    const char *class_name;
    rpki_resources_t resources; /* all that the child is to hold in the class */
} rpki_allocation_t;

typedef struct {
    const rpki_allocation_t *allocations; /* at most one for each child and class */
    size_t count;
    const char *const *whole_classes; /* in these, children that are not named lose everything */
    size_t whole_class_count;
    bool dry_run;
    bool force;
    const char *reason; /* for the audit trail, or NULL */
} rpki_allocation_update_t;

typedef struct {
    rpki_key_id_t key_id;
    const char *serial; /* of its present certificate, in hex; NULL if the key is dormant */
    bool revoked;       /* otherwise it is reissued */
} rpki_certificate_effect_t;

typedef struct {
    const char *child;
    const char *class_name;
    rpki_resources_t gained;
    rpki_resources_t lost;
    rpki_certificate_effect_t *effects;
    size_t effect_count;
} rpki_allocation_change_t;

typedef struct {
    apr_array_header_t *changes; /* of rpki_allocation_change_t */
    size_t holders;   /* in the classes concerned, before; not counted for a small update */
    size_t losers;    /* children that lose something */
    bool needs_force; /* more than ten of them, and more than a tenth of the holders */
} rpki_allocation_result_t;

/*
 * Applies all or none. Refuses an unknown child or class, a gain outside the class, and, unless it
 * is forced or a dry run, an update that needs force; `result` is filled in even then.
 */
bool rpki_allocate(rpki_ca_t *ca, const rpki_allocation_update_t *update,
                   rpki_allocation_result_t *result, apr_pool_t *pool, rpki_error_t *error);

/* In a result of rpki_allocate; NULL if that holding does not change. */
const rpki_allocation_change_t *rpki_allocation_change_of(const rpki_allocation_result_t *result,
                                                          const char *child,
                                                          const char *class_name);

/* Whether an import that takes from so many, of all the children or ROAs, needs force. */
bool rpki_is_large_loss(size_t losers, size_t all);

/*
 * Moves what children are allocated in `from`, and that class no longer holds, to `to`, as far as
 * that holds it. Of `update`, only `dry_run` and `reason` count.
 */
bool rpki_allocations_move(rpki_ca_t *ca, const char *from, const char *to,
                           const rpki_allocation_update_t *update, rpki_allocation_result_t *result,
                           apr_pool_t *pool, rpki_error_t *error);

#endif
