/* How a child is shown. Each returns a new reference. */
#ifndef RPKI_CLI_CHILD_JSON_H
#define RPKI_CLI_CHILD_JSON_H

#include <jansson.h>

#include "ca/children.h"

/* For a list: its state, and what it holds in all classes together and in each. */
json_t *rpki_json_child_row(const rpki_child_view_t *view, apr_pool_t *pool);

/* Its settings and its keys too. */
json_t *rpki_json_child(const rpki_child_view_t *view, apr_pool_t *pool);

#endif
