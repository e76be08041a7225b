/*
 * Writes key files for a tool that has given up root. The tool maps memory that httpd's user can
 * write to, so it must not be able to take root back; a small process forked beforehand keeps it,
 * and does nothing but make and remove files in the key directory.
 */
#ifndef RPKI_CA_KEY_WRITER_H
#define RPKI_CA_KEY_WRITER_H

#include "lib/base/bytes.h"

#define RPKI_KEY_SUFFIX ".key"

enum {
    RPKI_MAX_KEY_FILE_SIZE = 16384
};

typedef struct rpki_key_writer rpki_key_writer_t;

/* Writes a new key file, or with an absent `pem` removes one. The name is letters and digits. */
bool rpki_key_file_store(const char *directory, const char *name, rpki_bytes_t pem,
                         apr_pool_t *pool, rpki_error_t *error);

/* The process ends with the pool, or with its parent. NULL on failure. */
rpki_key_writer_t *rpki_key_writer_start(const char *directory, apr_pool_t *pool,
                                         rpki_error_t *error);

/* rpki_key_file_store, done by the key writer. */
bool rpki_key_writer_store(rpki_key_writer_t *key_writer, const char *name, rpki_bytes_t pem,
                           apr_pool_t *pool, rpki_error_t *error);

#endif
