/*
 * One request at a time for each client (updown-2007 section 3), across threads, processes and
 * graceful restarts. The locks are slots in a table in shared memory, and nobody waits for one.
 */
#ifndef RPKI_HTTPD_CLIENT_LOCK_H
#define RPKI_HTTPD_CLIENT_LOCK_H

#include "httpd/module.h"
#include "lib/base/error.h"

typedef struct rpki_client_lock rpki_client_lock_t;

/* In httpd's parent. A restart finds the table that is there, so old and new workers share it. */
bool rpki_client_locks_create(server_rec *server, rpki_error_t *error);

/* In each worker process. */
bool rpki_client_locks_attach(apr_pool_t *pool, rpki_error_t *error);

/*
 * The error's code is 1101 if the client has a request under way in a live process. The lock is
 * released with the pool at the latest.
 */
bool rpki_client_lock_take(const char *directory, const char *handle, rpki_client_lock_t **lock,
                           apr_pool_t *pool, rpki_error_t *error);

/* Does nothing for NULL, or the second time. */
void rpki_client_lock_release(rpki_client_lock_t *lock);

#endif
