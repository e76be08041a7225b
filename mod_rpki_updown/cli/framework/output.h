/* Lines for people. Text from files, peers and the store cannot reach a terminal as controls. */
#ifndef RPKI_CLI_OUTPUT_H
#define RPKI_CLI_OUTPUT_H

#include "lib/base/bytes.h"

enum {
    RPKI_SHOWN_ITEMS = 4 /* of a resource set, in a line for people */
};

/* One line on standard output; on standard error; and on standard error after "warning:". */
void rpki_say(apr_pool_t *pool, const char *format, ...) RPKI_PRINTF(2, 3);
void rpki_note(apr_pool_t *pool, const char *format, ...) RPKI_PRINTF(2, 3);
void rpki_warn(apr_pool_t *pool, const char *format, ...) RPKI_PRINTF(2, 3);

/* Lines from a peer, with their line ends and tabs kept. */
void rpki_print_document(rpki_bytes_t document, apr_pool_t *pool);

/* Fails if anything printed was lost, as on a full disk. */
bool rpki_output_flush(rpki_error_t *error);

/* "1 child" or "2 children". */
const char *rpki_counted(size_t count, const char *one, const char *many, apr_pool_t *pool);

/* It ends in a newline. */
char *rpki_certificate_pem(rpki_bytes_t der, apr_pool_t *pool);

#endif
