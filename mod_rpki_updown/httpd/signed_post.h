/*
 * What up-down and publication share in HTTP: a POST of a signed message from a peer, and its
 * signed reply. Each function returns OK or the HTTP status to end the request with.
 */
#ifndef RPKI_HTTPD_SIGNED_POST_H
#define RPKI_HTTPD_SIGNED_POST_H

#include "httpd/client_lock.h"
#include "lib/base/bytes.h"

int rpki_post_check_method(request_rec *request);

/* The TLS client certificate in DER, or absent where RPKIClientCertificate allows that. */
int rpki_post_read_certificate(request_rec *request, rpki_bytes_t *certificate);

/* `directive` is the one that set the limit. */
int rpki_post_read_body(request_rec *request, int64_t limit, const char *directive,
                        rpki_bytes_t *bytes);

/* For an error that gets no signed reply: 400 for a stranger, and otherwise 503. */
int rpki_post_fail(request_rec *request, const rpki_error_t *error);

/* Releases the lock, which may be NULL. */
int rpki_post_reply(request_rec *request, const char *media_type, rpki_bytes_t body,
                    rpki_client_lock_t *lock);

#endif
