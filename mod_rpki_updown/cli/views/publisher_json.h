/* The JSON of a publisher. Each returns a new reference. */
#ifndef RPKI_CLI_PUBLISHER_JSON_H
#define RPKI_CLI_PUBLISHER_JSON_H

#include "ca/registry/publishers.h"
#include "cli/framework/listing.h"

#define RPKI_PUBLISHER_COLUMNS "handle last_contact last_change objects max_objects bytes max_bytes"

rpki_to_json_t rpki_json_publisher_row; /* of an rpki_publisher_row_t */

/* `files` is an array of rpki_publisher_file_t. */
json_t *rpki_json_publisher(const rpki_publisher_view_t *view, const apr_array_header_t *files,
                            apr_pool_t *pool);

#endif
