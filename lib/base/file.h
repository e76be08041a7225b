/* Whole files. Errors name the path, and their code is the errno value. */
#ifndef RPKI_LIB_FILE_H
#define RPKI_LIB_FILE_H

#include <sys/types.h>

#include "lib/base/bytes.h"

/* Fails with "cannot VERB PATH" and the cause, an errno value. */
bool rpki_file_fail(rpki_error_t *error, int cause, const char *verb, const char *path);

/* Reads pipes too. A NUL follows the contents, which live in the pool. Too large is EFBIG. */
bool rpki_file_read(const char *path, size_t max_size, rpki_bytes_t *contents, apr_pool_t *pool,
                    rpki_error_t *error);

/*
 * Atomic and durable: readers, and a reboot, find the old contents or the new. A symbolic link
 * stays and its target is replaced; a device or a pipe is simply written to.
 */
bool rpki_file_replace(const char *path, rpki_bytes_t contents, mode_t mode, apr_pool_t *pool,
                       rpki_error_t *error);

/* The same for contents too large to hold. A writer that fails leaves the cause in errno. */
typedef bool rpki_file_writer_t(int descriptor, void *context);
bool rpki_file_replace_by(const char *path, rpki_file_writer_t *writer, void *context, mode_t mode,
                          apr_pool_t *pool, rpki_error_t *error);

/* Makes the creation or removal of `path` outlast a power cut. */
bool rpki_file_sync_name(const char *path, rpki_error_t *error);

/* These write everything or leave the cause in errno. */
bool rpki_write_all(int descriptor, rpki_bytes_t contents);
bool rpki_copy_all(int from, int to);

/* Removes a file or a whole directory without following links. An absent path is success. */
bool rpki_remove_tree(const char *path, rpki_error_t *error);

#endif
