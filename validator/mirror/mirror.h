/*
 * The local copy of the repositories, which is only read here. rsync://HOST/PATH is DIR/HOST/PATH,
 * as in a plain mirror and in rpki-client's cache, or else the same below one of the folders that
 * rcynic and Routinator keep in DIR. What came by RRDP is apart (validator/mirror/rrdp_layout.h).
 */
#ifndef RPKI_VALIDATOR_MIRROR_H
#define RPKI_VALIDATOR_MIRROR_H

#include <apr_tables.h>

#include "validator/mirror/directory.h"

typedef struct rpki_mirror rpki_mirror_t;

/* It lives in the pool. NULL on failure. */
rpki_mirror_t *rpki_mirror_open(const char *path, apr_pool_t *pool, rpki_error_t *error);

/* The directory that a URI names up to its last slash. It must have passed lib/base/uri.h's check.
 */
rpki_directory_t *rpki_mirror_directory(const rpki_mirror_t *mirror, const char *uri,
                                        apr_pool_t *pool);

/* Whether RRDP has ever been used for it. */
bool rpki_mirror_has_rrdp(const rpki_mirror_t *mirror);

/* Whether the last fetch left that directory to be read from the notification URI's copy. */
bool rpki_mirror_uses_rrdp(const rpki_mirror_t *mirror, const char *notify, const char *uri,
                           apr_pool_t *pool);

/* That directory in the notification URI's copy, or for NULL in rsync's. */
rpki_directory_t *rpki_mirror_directory_in(const rpki_mirror_t *mirror, const char *notify,
                                           const char *uri, apr_pool_t *pool);

/* That directory in every copy that has it in use, as rpki_directory_t *, and last in rsync's. */
apr_array_header_t *rpki_mirror_directories(const rpki_mirror_t *mirror, const char *uri,
                                            apr_pool_t *pool);

/* The directory with what a TAL's URI gave, rsync or https, and the name of the file in it. */
rpki_directory_t *rpki_mirror_locate_anchor(const rpki_mirror_t *mirror, const char *uri,
                                            const char **name, apr_pool_t *pool);

/* Whether a TAL's https URI has left a file. */
bool rpki_mirror_has_anchor(const rpki_mirror_t *mirror, const char *uri, apr_pool_t *pool);

/* Where rpki-client keeps the certificate for the TAL of that name. */
rpki_directory_t *rpki_mirror_anchor_directory(const rpki_mirror_t *mirror, const char *name,
                                               apr_pool_t *pool);

/* Whether it is rpki-client's cache, which lacks the types of file that that program ignores. */
bool rpki_mirror_is_filtered(const rpki_mirror_t *mirror);

/* What follows the last slash of a URI or a path. */
const char *rpki_file_name_of(const char *uri);

#endif
