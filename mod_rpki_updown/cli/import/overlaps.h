/* Resources that two children hold. That is allowed, as during a transfer, but worth a warning. */
#ifndef RPKI_CLI_OVERLAPS_H
#define RPKI_CLI_OVERLAPS_H

#include "cli/import/import_file.h"

/* Adds an rpki_import_item_t with no line for each range. */
void rpki_overlaps_add(apr_array_header_t *items, const char *child,
                       const rpki_resources_t *resources);

/* Sorts the items, and prints the warnings. */
void rpki_overlaps_warn(apr_array_header_t *items, apr_pool_t *pool);

#endif
