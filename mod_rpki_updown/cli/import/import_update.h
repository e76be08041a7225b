/* From what an import file says to an update for the store. It lives in the pool. */
#ifndef RPKI_CLI_IMPORT_UPDATE_H
#define RPKI_CLI_IMPORT_UPDATE_H

#include "ca/registry/allocations.h"
#include "cli/import/import_file.h"

/*
 * Matches the file's names with children and classes, exactly or else in any letter case, and
 * refuses what lies outside its class. Holders in a statistics file that are not children are
 * counted in `strangers`. The file's items are used up.
 */
bool rpki_import_update(rpki_ca_t *ca, rpki_import_file_t *file, rpki_allocation_update_t *update,
                        size_t *strangers, apr_pool_t *pool, rpki_error_t *error);

#endif
