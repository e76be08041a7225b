/*
 * --cache: the last good copy of each publication point (RFC 9286 section 6.6).
 *
 * A copy is a directory with the manifest, and with each listed file under the name of its hash.
 * New files are added first and the manifest is then replaced in one step, so a copy is whole at
 * every moment. Nothing in it is trusted: it is validated again whenever it is used.
 */
#ifndef RPKI_VALIDATOR_CACHE_H
#define RPKI_VALIDATOR_CACHE_H

#include "lib/manifest.h"
#include "validator/mirror/directory.h"

#define RPKI_CACHED_MANIFEST "manifest.mft"

enum {
    RPKI_CACHE_IDLE_DAYS = 30
};

/* Creates the directory if need be, and locks it until the pool is cleared. NULL on failure. */
const rpki_directory_t *rpki_cache_open(const char *path, apr_pool_t *pool, rpki_error_t *error);

/* One point's copy, made empty if there is none and `create` is set. The pool closes it. */
const rpki_directory_t *rpki_cache_copy(const rpki_directory_t *cache, const rpki_hash_t *identity,
                                        bool create, apr_pool_t *pool);

const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool);

/* Any thread may add files. Failure is a warning in the findings. */
bool rpki_cache_add_file(const rpki_directory_t *copy, const rpki_hash_t *hash,
                         rpki_bytes_t contents, rpki_findings_t *findings);
bool rpki_cache_replace_manifest(const rpki_directory_t *copy, rpki_bytes_t contents,
                                 rpki_findings_t *findings);

/* Removes the files that the manifest does not list. */
void rpki_cache_tidy(const rpki_directory_t *copy, const rpki_manifest_t *manifest,
                     apr_pool_t *pool);

/* Notes that the copy was good in this run. */
void rpki_cache_touch(const rpki_directory_t *copy);

/* Removes the copies that have not been good for RPKI_CACHE_IDLE_DAYS. */
void rpki_cache_expire(const rpki_directory_t *cache, apr_pool_t *pool);

#endif
