/* Enrolling and managing children. */
#ifndef RPKI_CA_CHILDREN_H
#define RPKI_CA_CHILDREN_H

#include "ca/state/ca.h"

typedef struct {
    rpki_child_t child;
    rpki_contact_t contact;
    apr_array_header_t *holdings; /* of rpki_holding_t, by class */
} rpki_child_view_t;

typedef struct {
    const char *search; /* part of a handle in any letter case, or a resource held; NULL for all */
    const rpki_resources_t *holding; /* or NULL; if given, only those who hold any of these */
    size_t skip;
    size_t limit; /* 0 for none */
} rpki_child_query_t;

bool rpki_child_add(rpki_ca_t *ca, const rpki_child_t *child, apr_pool_t *pool,
                    rpki_error_t *error);

/*
 * Calls `edit` on the stored record, inside the transaction and perhaps more than once. It may
 * change anything but the handle. A new anchor resets the replay check. Suspending revokes the
 * child's certificates and answers it 2001, so that it keeps its keys; resuming reissues them.
 */
typedef void rpki_child_edit_t(rpki_child_t *child, const void *context);
bool rpki_child_update(rpki_ca_t *ca, const char *handle, rpki_child_edit_t *edit,
                       const void *context, apr_pool_t *pool, rpki_error_t *error);

bool rpki_child_reset_replay(rpki_ca_t *ca, const char *handle, apr_pool_t *pool,
                             rpki_error_t *error);

/* Revokes its certificates and drops its allocations. */
bool rpki_child_remove(rpki_ca_t *ca, const char *handle, apr_pool_t *pool, rpki_error_t *error);

bool rpki_child_find(rpki_ca_t *ca, const char *handle, rpki_child_view_t *view, apr_pool_t *pool,
                     rpki_error_t *error);

/* An array of rpki_child_view_t, by handle. `matches` also counts those outside the page. */
bool rpki_child_list(rpki_ca_t *ca, const rpki_child_query_t *query, apr_array_header_t **views,
                     size_t *matches, apr_pool_t *pool, rpki_error_t *error);

/* How many of its keys have a certificate. */
size_t rpki_holding_certificate_count(const rpki_holding_t *holding);

#endif
