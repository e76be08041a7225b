/* Enrolling and managing the clients of our publication server. */
#ifndef RPKI_CA_PUBLISHERS_H
#define RPKI_CA_PUBLISHERS_H

#include "ca/state/tx.h"

#define RPKI_DEFAULT_QUOTA ((rpki_volume_t){.objects = 10000, .bytes = 64 << 20})

/* What a listing shows of one. */
typedef struct {
    rpki_publisher_use_t use;
    rpki_volume_t quota;
} rpki_publisher_row_t;

typedef struct {
    rpki_publisher_t publisher;
    rpki_publisher_row_t row;
    const char *base;        /* its sia_base */
    const char *service_uri; /* where it sends its queries */
} rpki_publisher_view_t;

/* Where the service URI of every publisher begins, up to the handle. */
const char *rpki_publication_url(const rpki_authority_t *authority, apr_pool_t *pool);

bool rpki_publisher_add(rpki_ca_t *ca, const rpki_publisher_t *publisher, apr_pool_t *pool,
                        rpki_error_t *error);

/*
 * Calls `edit` on the stored record, inside the transaction. It may change anything but the handle.
 * A new anchor resets the replay check.
 */
typedef void rpki_publisher_edit_t(rpki_publisher_t *publisher, const void *context);
bool rpki_publisher_update(rpki_ca_t *ca, const char *handle, rpki_publisher_edit_t *edit,
                           const void *context, apr_pool_t *pool, rpki_error_t *error);

bool rpki_publisher_reset_replay(rpki_ca_t *ca, const char *handle, apr_pool_t *pool,
                                 rpki_error_t *error);

/* Refuses one that has objects, unless `force` has them withdrawn. */
bool rpki_publisher_remove(rpki_ca_t *ca, const char *handle, bool force, size_t *withdrawn,
                           apr_pool_t *pool, rpki_error_t *error);

/* With `files`, also an array of its rpki_publisher_file_t, by path. */
bool rpki_publisher_find(rpki_ca_t *ca, const char *handle, rpki_publisher_view_t *view,
                         apr_array_header_t **files, apr_pool_t *pool, rpki_error_t *error);

/* Whether it has used nine tenths of either quota. */
bool rpki_publisher_is_near_quota(const rpki_publisher_row_t *row);

/* Adds to an array of rpki_publisher_row_t. The row lives in that array's pool. */
void rpki_publisher_add_row(const rpki_tx_t *tx, const rpki_publisher_t *publisher,
                            apr_array_header_t *rows);

/* An array of rpki_publisher_row_t, by handle. `search` is part of one in any case, or NULL. */
bool rpki_publisher_list(rpki_ca_t *ca, const char *search, apr_array_header_t **rows,
                         apr_pool_t *pool, rpki_error_t *error);

#endif
