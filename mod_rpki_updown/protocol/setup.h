/*
 * The files by which a child and a parent, or a publisher and a repository, learn each other's
 * identity (RFC 8183 section 5.2). They are read as people and peers save them. Results live in the
 * pool.
 */
#ifndef RPKI_PROTOCOL_SETUP_H
#define RPKI_PROTOCOL_SETUP_H

#include "lib/base/bytes.h"

typedef struct {
    const char *child_handle;
    const char *tag; /* or NULL; the parent_response must echo it */
    rpki_bytes_t anchor;
} rpki_child_request_t;

typedef struct {
    const char *service_uri;
    const char *child_handle;
    const char *parent_handle;
    const char *tag; /* or NULL */
    rpki_bytes_t anchor;
} rpki_parent_response_t;

typedef struct {
    const char *publisher_handle;
    const char *tag; /* or NULL; the repository_response must echo it */
    rpki_bytes_t anchor;
} rpki_publisher_request_t;

typedef struct {
    const char *service_uri;
    const char *publisher_handle;
    const char *sia_base;              /* an rsync URI that ends in a slash */
    const char *rrdp_notification_uri; /* or NULL */
    const char *tag;                   /* or NULL */
    rpki_bytes_t anchor;
} rpki_repository_response_t;

/* NULL for 1 to 255 letters, digits, '/', '-' and '_'. Otherwise a phrase such as "is empty". */
const char *rpki_handle_fault(const char *handle);

/* The handles are as the peer wrote them: rpki_handle_fault says whether we can adopt one. */
bool rpki_child_request_decode(rpki_bytes_t file, rpki_child_request_t *request, apr_pool_t *pool,
                               rpki_error_t *error);
bool rpki_parent_response_decode(rpki_bytes_t file, rpki_parent_response_t *response,
                                 apr_pool_t *pool, rpki_error_t *error);
bool rpki_publisher_request_decode(rpki_bytes_t file, rpki_publisher_request_t *request,
                                   apr_pool_t *pool, rpki_error_t *error);
bool rpki_repository_response_decode(rpki_bytes_t file, rpki_repository_response_t *response,
                                     apr_pool_t *pool, rpki_error_t *error);

/* Each ends in a newline. */
const char *rpki_child_request_encode(const rpki_child_request_t *request, apr_pool_t *pool);
const char *rpki_parent_response_encode(const rpki_parent_response_t *response, apr_pool_t *pool);
const char *rpki_publisher_request_encode(const rpki_publisher_request_t *request,
                                          apr_pool_t *pool);
const char *rpki_repository_response_encode(const rpki_repository_response_t *response,
                                            apr_pool_t *pool);

/* The certificate in a file of any kind, or in a DER or PEM file. */
bool rpki_setup_anchor(rpki_bytes_t file, rpki_bytes_t *anchor, apr_pool_t *pool,
                       rpki_error_t *error);

#endif
