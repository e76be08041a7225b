/* A file's contents as people save them, in any usual encoding. Results live in the pool. */
#ifndef RPKI_LIB_SAVED_FILE_H
#define RPKI_LIB_SAVED_FILE_H

#include <apr_tables.h>

#include "lib/base/bytes.h"

/* A saved text file (UTF-8, UTF-16 or else Windows-1252; any line ending) as UTF-8 with LF. */
bool rpki_text_decode(rpki_bytes_t file, char **text, apr_pool_t *pool, rpki_error_t *error);

/* The DER in a file that is either DER already or holds a PEM block. */
bool rpki_der_or_pem(rpki_bytes_t file, rpki_bytes_t *der, apr_pool_t *pool, rpki_error_t *error);

/* Each certificate in a PEM file, or the one in a DER file, as rpki_bytes_t. NULL if it has none.
 */
apr_array_header_t *rpki_saved_certificates(rpki_bytes_t file, apr_pool_t *pool,
                                            rpki_error_t *error);

#endif
