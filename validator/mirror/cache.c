#include "validator/mirror/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_file_io.h>
#include <apr_strings.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/objects/object.h"

enum {
    HASH_DIGITS = 2 * sizeof(rpki_hash_t)
};

/* Only such names are ever read or removed, whatever else the operator keeps there. */
static bool starts_with_hash(const char *name)
{
    return strspn(name, "0123456789ABCDEF") == HASH_DIGITS;
}

static bool is_manifest(const char *name)
{
    return starts_with_hash(name) && rpki_object_type_by_name(name) == RPKI_OBJECT_MANIFEST;
}

static apr_time_t last_good(const rpki_cache_t *cache, const char *name)
{
    struct stat status;

    if (fstatat(cache->manifests->descriptor, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return 0;
    return apr_time_make(status.st_mtim.tv_sec, status.st_mtim.tv_nsec / 1000);
}

static rpki_time_t issued(const rpki_cache_t *cache, const char *name, apr_pool_t *scratch)
{
    rpki_object_t object;

    apr_pool_clear(scratch);
    return rpki_object_parse(RPKI_OBJECT_MANIFEST,
                             rpki_directory_try_read(cache->manifests, name, scratch), &object,
                             scratch, &(rpki_error_t){0})
               ? object.manifest.this_update
               : 0;
}

static apr_hash_t *find_latest(const rpki_cache_t *cache, apr_pool_t *pool)
{
    apr_hash_t *latest = apr_hash_make(pool);
    apr_pool_t *scratch = rpki_pool_create(pool);
    DIR *listing = rpki_directory_list(cache->manifests, pool);

    for (const char *name; (name = rpki_directory_next_file(listing));) {
        if (!is_manifest(name))
            continue;

        const char *other = apr_hash_get(latest, name, HASH_DIGITS);
        rpki_time_t lead = other ? issued(cache, name, scratch) - issued(cache, other, scratch) : 1;
        if (lead > 0 || (lead == 0 && last_good(cache, name) > last_good(cache, other))) {
            name = apr_pstrdup(pool, name);
            apr_hash_set(latest, name, HASH_DIGITS, name);
        }
    }
    apr_pool_destroy(scratch);
    return latest;
}

static apr_status_t open_part(const char *path, const char *part,
                              const rpki_directory_t **directory, apr_pool_t *pool)
{
    path = apr_pstrcat(pool, path, "/", part, NULL);

    apr_status_t status = apr_dir_make_recursive(path, APR_FPROT_OS_DEFAULT, pool);
    *directory = rpki_directory_open_root(path, pool);
    if (status == APR_SUCCESS)
        status = (*directory)->cause;
    return status == APR_SUCCESS && access(path, W_OK) != 0 ? errno : status;
}

const rpki_cache_t *rpki_cache_open(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_cache_t *cache = apr_palloc(pool, sizeof *cache);
    apr_status_t status = open_part(path, "manifests", &cache->manifests, pool);

    if (status == APR_SUCCESS)
        status = open_part(path, "files", &cache->files, pool);
    if (status == APR_SUCCESS)
        status = open_part(path, "anchors", &cache->anchors, pool);
    if (status == APR_SUCCESS && flock(cache->manifests->descriptor, LOCK_EX | LOCK_NB) != 0)
        status = errno;
    if (status == EWOULDBLOCK)
        rpki_fail(error, "another rpki-validator is using the cache %s", path);
    else if (status != APR_SUCCESS)
        rpki_fail_system(error, status, "cannot use the cache %s", path);
    if (status != APR_SUCCESS)
        return NULL;
    cache->latest = find_latest(cache, pool);
    return cache;
}

const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool)
{
    return rpki_hex(RPKI_BYTES_OF(hash->bytes), pool);
}

const char *rpki_cache_manifest_name(const rpki_hash_t *ca, const char *uri, apr_pool_t *pool)
{
    rpki_hash_t place = rpki_sha256(rpki_bytes_from_text(uri));

    return apr_pstrcat(pool, rpki_cache_file_name(ca, pool), "-",
                       rpki_cache_file_name(&place, pool), ".mft", NULL);
}

const char *rpki_cache_anchor_name(rpki_bytes_t public_key, apr_pool_t *pool)
{
    rpki_hash_t key = rpki_sha256(public_key);

    return apr_pstrcat(pool, rpki_cache_file_name(&key, pool), ".cer", NULL);
}

const char *rpki_cache_latest_name(const rpki_cache_t *cache, const char *name)
{
    return apr_hash_get(cache->latest, name, HASH_DIGITS);
}

static void cannot_write(const rpki_directory_t *directory, rpki_findings_t *findings)
{
    apr_status_t cause = errno;

    rpki_breach(findings, RPKI_RULE_CACHE_UNWRITABLE, "cannot write to %s: %s", directory->path,
                apr_psprintf(findings->pool, "%pm", &cause));
}

/* Nothing is synced: what a power cut damages fails its hash, and the next run replaces it. */
static bool write_file(const rpki_directory_t *directory, const char *name, rpki_bytes_t contents)
{
    int descriptor = openat(directory->descriptor, name,
                            O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, DEFFILEMODE);

    if (descriptor < 0)
        return false;

    bool written = rpki_write_all(descriptor, contents);
    return close(descriptor) == 0 && written;
}

void rpki_cache_add_file(const rpki_cache_t *cache, const rpki_hash_t *hash, rpki_bytes_t contents,
                         rpki_findings_t *findings)
{
    const char *name = rpki_cache_file_name(hash, findings->pool);
    rpki_bytes_t present = rpki_directory_try_read(cache->files, name, findings->pool);

    if (!(present.data && rpki_bytes_equal(present, contents)) &&
        !write_file(cache->files, name, contents))
        cannot_write(cache->files, findings);
}

void rpki_cache_replace(const rpki_directory_t *part, const char *name, rpki_bytes_t contents,
                        rpki_findings_t *findings)
{
    const char *temporary = apr_pstrcat(findings->pool, name, ".new", NULL);
    int directory = part->descriptor;

    if (!write_file(part, temporary, contents) ||
        renameat(directory, temporary, directory, name) != 0)
        cannot_write(part, findings);
}

void rpki_cache_touch(const rpki_cache_t *cache, const char *name)
{
    utimensat(cache->manifests->descriptor, name, NULL, AT_SYMLINK_NOFOLLOW);
}

static int compare_hashes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(rpki_hash_t));
}

/* Removes the superseded and the idle manifests, and returns the hashes that the others list,
 * sorted. */
static rpki_bytes_t tidy_manifests(const rpki_cache_t *cache, apr_pool_t *pool, apr_pool_t *scratch)
{
    apr_time_t oldest = apr_time_from_sec(rpki_now() - RPKI_CACHE_IDLE_DAYS * RPKI_DAY);
    DIR *listing = rpki_directory_list(cache->manifests, pool);
    apr_hash_t *latest = find_latest(cache, pool);
    rpki_buffer_t hashes = {.pool = pool};
    rpki_object_t object;
    rpki_error_t ignored;

    for (const char *name; (name = rpki_directory_next_file(listing)); apr_pool_clear(scratch)) {
        if (!starts_with_hash(name))
            continue;

        const char *kept = apr_hash_get(latest, name, HASH_DIGITS);
        if (!is_manifest(name) || (kept && strcmp(kept, name) != 0) ||
            last_good(cache, name) < oldest) {
            unlinkat(cache->manifests->descriptor, name, 0);
        } else if (rpki_object_parse(RPKI_OBJECT_MANIFEST,
                                     rpki_directory_try_read(cache->manifests, name, scratch),
                                     &object, scratch, &ignored)) {
            for (size_t i = 0; i < object.manifest.entry_count; i++)
                rpki_buffer_add(&hashes, &object.manifest.entries[i].hash, sizeof(rpki_hash_t));
        }
    }
    if (hashes.data)
        qsort(hashes.data, hashes.size / sizeof(rpki_hash_t), sizeof(rpki_hash_t), compare_hashes);
    return rpki_buffer_bytes(&hashes);
}

void rpki_cache_tidy(const rpki_cache_t *cache, apr_pool_t *pool)
{
    apr_pool_t *scratch = rpki_pool_create(pool);
    rpki_bytes_t listed = tidy_manifests(cache, pool, scratch);
    DIR *listing = rpki_directory_list(cache->files, pool);
    rpki_bytes_t hash;

    for (const char *name; (name = rpki_directory_next_file(listing)); apr_pool_clear(scratch)) {
        if (starts_with_hash(name) && rpki_hex_decode(name, &hash, scratch) &&
            hash.size == sizeof(rpki_hash_t) &&
            !bsearch(hash.data, listed.data, listed.size / hash.size, hash.size, compare_hashes))
            unlinkat(cache->files->descriptor, name, 0);
    }
}
