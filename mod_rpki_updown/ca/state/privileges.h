/* Who owns a CA's files. Whatever touches the store must run as its owner, or lock httpd out. */
#ifndef RPKI_CA_PRIVILEGES_H
#define RPKI_CA_PRIVILEGES_H

#include <sys/types.h>

#include "lib/base/bytes.h"

typedef struct {
    uid_t user;
    gid_t group;
} rpki_owner_t;

/* A login name, or NULL for the caller. */
bool rpki_owner_named(const char *name, rpki_owner_t *owner, rpki_error_t *error);
bool rpki_owner_of(const char *path, rpki_owner_t *owner, rpki_error_t *error);

/* The login name, or the number if there is none. */
const char *rpki_user_name(uid_t user, apr_pool_t *pool);

/* For good, with no supplementary group but the user's own. Nothing to do if we are that user. */
bool rpki_become(rpki_owner_t owner, apr_pool_t *pool, rpki_error_t *error);

/* Root acts as root only in a directory of its own, and elsewhere becomes the owner. */
bool rpki_become_owner_of(const char *directory, apr_pool_t *pool, rpki_error_t *error);

#endif
