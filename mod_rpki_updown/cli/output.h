/*
 * All that rpki-ca prints. Text from files, peers and the store passes through here, and so cannot
 * reach a terminal as control characters. A listing is built as JSON, and shown as a table unless
 * --json was given.
 */
#ifndef RPKI_CLI_OUTPUT_H
#define RPKI_CLI_OUTPUT_H

#include <jansson.h>

#include "cli/command.h"
#include "lib/resources.h"
#include "lib/timestamp.h"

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

/* New references. NULL text and a time of 0 become null. */
json_t *rpki_json_text(const char *text, apr_pool_t *pool);
json_t *rpki_json_time(rpki_time_t time, apr_pool_t *pool);

/* Adds the members "as", "ipv4" and "ipv6", and returns the object. */
json_t *rpki_json_with_resources(json_t *object, const rpki_resources_t *resources,
                                 apr_pool_t *pool);

/* These borrow the value. `columns` are the members to show, between spaces. */
void rpki_print_json(const json_t *value);
void rpki_print_section(const char *title, const json_t *rows, const char *columns,
                        apr_pool_t *pool);

/* These release it. A record is shown a member to a line, and an array in it as a table. */
void rpki_print_listing(const rpki_call_t *call, json_t *rows, const char *columns);
void rpki_print_record(const rpki_call_t *call, json_t *record);

#endif
