/*
 * The files in DIR/keys. NAME.key is a private key in PEM. NAME.ref stands for one in a token: the
 * token's URI on one line, then the public key. store.ref is only a URI, and says where new keys
 * go.
 */
#ifndef RPKI_CA_KEY_FILES_H
#define RPKI_CA_KEY_FILES_H

#include "lib/base/bytes.h"

/* The keys of our identity. A class's key is named by its key identifier, in hex. */
#define RPKI_IDENTITY_KEY "identity"
#define RPKI_SIGNING_KEY "signing"
#define RPKI_KEY_STORE_NAME "store"

enum {
    RPKI_MAX_KEY_NAME = 64,
    RPKI_MAX_KEY_FILE_SIZE = 16384
};

/* Letters and digits. The functions below must be given nothing else. */
bool rpki_is_key_name(const char *name);

bool rpki_is_key_reference(rpki_bytes_t contents);

/* Changes whenever the file does. 0 if there is none, or it cannot be reached. */
uint64_t rpki_key_file_version(const char *directory, const char *name, apr_pool_t *pool);

/* The contents are wiped with the pool, and absent if there is no such file. The error's code is
 * EACCES if the directory is another user's. */
bool rpki_key_file_read(const char *directory, const char *name, rpki_bytes_t *contents,
                        apr_pool_t *pool, rpki_error_t *error);

/* These return when the change is on disk. A reference takes the place of a private key. */
bool rpki_key_file_write(const char *directory, const char *name, rpki_bytes_t contents,
                         apr_pool_t *pool, rpki_error_t *error);
bool rpki_key_file_remove(const char *directory, const char *name, apr_pool_t *pool,
                          rpki_error_t *error);

/* Replaces a name by the next in order. Before the first and after the last is "". */
bool rpki_key_file_next(const char *directory, const char **name, apr_pool_t *pool,
                        rpki_error_t *error);

/* Whether a file of that directory only records a refused PIN. */
bool rpki_key_file_is_note(const char *file);

#endif
