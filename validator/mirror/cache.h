/*
 * --cache: the last good copy of each publication point (RFC 9286 section 6.6).
 *
 * DIR/manifests/ has each point's manifest, and DIR/files/ has what they list, once, under the name
 * of its hash. New files are added first and the manifest is then replaced in one step, so a copy
 * is whole at every moment. A CA has one copy: of manifests under several names, the one with the
 * latest thisUpdate. DIR/anchors/ has the certificate for each key of a TAL. Nothing here is
 * trusted: it is validated again whenever it is used.
 *
 * Any thread may use it, except to tidy it. A failure to write is a warning in the findings.
 */
#ifndef RPKI_VALIDATOR_CACHE_H
#define RPKI_VALIDATOR_CACHE_H

#include <apr_hash.h>

#include "lib/base/digest.h"
#include "validator/mirror/directory.h"

enum {
    RPKI_CACHE_IDLE_DAYS = 30
};

typedef struct {
    const rpki_directory_t *manifests;
    const rpki_directory_t *files;
    const rpki_directory_t *anchors;
    apr_hash_t *latest; /* each CA's manifest when the run began */
} rpki_cache_t;

/* Creates the directory if need be, and locks it until the pool is cleared. NULL on failure. */
const rpki_cache_t *rpki_cache_open(const char *path, apr_pool_t *pool, rpki_error_t *error);

/* Names in the two directories. `ca` stands for all of a CA but what it calls its manifest. */
const char *rpki_cache_manifest_name(const rpki_hash_t *ca, const char *uri, apr_pool_t *pool);
const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool);
const char *rpki_cache_anchor_name(rpki_bytes_t public_key, apr_pool_t *pool);

/* The name of the one copy of the CA that a manifest's name is for. NULL if it has none. */
const char *rpki_cache_latest_name(const rpki_cache_t *cache, const char *name);

void rpki_cache_add_file(const rpki_cache_t *cache, const rpki_hash_t *hash, rpki_bytes_t contents,
                         rpki_findings_t *findings);

/* Replaces a manifest or an anchor in one step. */
void rpki_cache_replace(const rpki_directory_t *part, const char *name, rpki_bytes_t contents,
                        rpki_findings_t *findings);

/* Notes that the copy was good in this run. */
void rpki_cache_touch(const rpki_cache_t *cache, const char *name);

/* Removes the copies that are superseded or RPKI_CACHE_IDLE_DAYS idle, and all unlisted files. */
void rpki_cache_tidy(const rpki_cache_t *cache, apr_pool_t *pool);

#endif
