/*
 * The last good copy of one publication point (RFC 9286 section 6.6).
 *
 * It is one file in DIR/manifests/, which holds the manifest and, packed after it, the CA's own
 * small objects. Anyone can list anything else on any number of manifests, so that is shared: it is
 * in DIR/files/, once, under the name of its hash. In format 1 the file is the bare manifest, and
 * all else is shared. Nothing in a copy is trusted: it is validated again whenever it is used.
 */
#ifndef RPKI_VALIDATOR_CACHE_COPY_H
#define RPKI_VALIDATOR_CACHE_COPY_H

#include "validator/cache/files.h"

typedef struct {
    const rpki_directory_t *manifests;
    const rpki_directory_t *files;
} rpki_copies_t;

typedef struct {
    const rpki_hash_t *items;
    size_t count;
} rpki_hashes_t;

int rpki_compare_hashes(const void *a, const void *b); /* for qsort and bsearch */

typedef struct rpki_copy rpki_copy_t;

/* Gives the manifest too. The findings' pool closes it. NULL if there is none. */
rpki_copy_t *rpki_copy_open(const rpki_copies_t *copies, const char *name, rpki_bytes_t *manifest,
                            rpki_findings_t *findings);

/* Finds what is packed in it. After that, any number of threads may read. */
void rpki_copy_list(rpki_copy_t *copy);

/* Reads what is kept under that hash, unchecked, and says in which file it looked. */
bool rpki_copy_read(const rpki_copy_t *copy, const rpki_hash_t *hash, rpki_bytes_t *contents,
                    const char **path, rpki_rule_t absent, rpki_findings_t *findings);

/* Whether it is of today's format and has all these files intact. Gives the shared ones, sorted. */
bool rpki_copy_is_whole(rpki_copy_t *copy, rpki_hashes_t listed, rpki_hashes_t *shared);

typedef struct rpki_copy_writer rpki_copy_writer_t;

/* The old copy stays until the commit. Clearing the pool before then gives up the new one. */
rpki_copy_writer_t *rpki_copy_begin(const rpki_copies_t *copies, const char *name,
                                    const rpki_hash_t *hash, rpki_bytes_t manifest,
                                    apr_pool_t *pool);

/* From any thread. `is_own` says that no other copy can have a use for it. */
void rpki_copy_add(rpki_copy_writer_t *writer, const rpki_hash_t *hash, rpki_bytes_t contents,
                   bool is_own, apr_pool_t *scratch);

/*
 * `is_first` says that the CA has no copy to lose. Gives the shared files, sorted as above, which
 * live as long as the writer.
 */
bool rpki_copy_commit(rpki_copy_writer_t *writer, bool is_first, rpki_hashes_t *shared,
                      rpki_findings_t *findings);

#endif
