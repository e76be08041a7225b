/* From a file for `roa import` to an update for the store. It lives in the pool. */
#ifndef RPKI_CLI_ROA_FILE_H
#define RPKI_CLI_ROA_FILE_H

#include "ca/registry/roa_configs.h"

/* Sets the update's origins and their lines. What the file repeats counts once. */
bool rpki_roa_file_read(rpki_bytes_t contents, rpki_roa_update_t *update, apr_pool_t *pool,
                        rpki_error_t *error);

#endif
