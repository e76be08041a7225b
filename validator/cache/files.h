/*
 * Writing in the cache's directories, from any thread. Nothing is synced: what a power cut damages
 * fails its hash, and the next run replaces it. A failure to write is a warning in the findings.
 */
#ifndef RPKI_VALIDATOR_CACHE_FILES_H
#define RPKI_VALIDATOR_CACHE_FILES_H

#include "lib/base/digest.h"
#include "validator/mirror/directory.h"

#define RPKI_CACHE_UNFINISHED ".new" /* ends the name of a file that is being written */

const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool);

/* Opens a file to write, in the place of whatever else has the name. -1 with the cause in errno. */
int rpki_cache_create(const rpki_directory_t *part, const char *name, int flags);

/* These leave the cause in errno. The second replaces the file in one step. */
bool rpki_cache_write(const rpki_directory_t *part, const char *name, rpki_bytes_t contents);
bool rpki_cache_replace(const rpki_directory_t *part, const char *name, rpki_bytes_t contents,
                        apr_pool_t *scratch);

/* Takes an errno value. */
void rpki_cache_cannot_write(const rpki_directory_t *part, int cause, rpki_findings_t *findings);

#endif
