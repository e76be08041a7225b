/* How a child is shown. Each returns a new reference. */
#ifndef RPKI_CLI_CHILD_JSON_H
#define RPKI_CLI_CHILD_JSON_H

#include "ca/registry/children.h"
#include "cli/framework/listing.h"

/* For a list: its state, and what it holds in all classes together and in each. */
rpki_to_json_t rpki_json_child_row; /* of an rpki_child_view_t */

/* Its settings and its keys too. */
json_t *rpki_json_child(const rpki_child_view_t *view, apr_pool_t *pool);

#endif
