#include "validator/mirror/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_file_io.h>
#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/file.h"
#include "lib/pool.h"
#include "lib/text.h"

#define NEW_MANIFEST "manifest.new"

const rpki_directory_t *rpki_cache_open(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    apr_status_t status = apr_dir_make_recursive(path, APR_FPROT_OS_DEFAULT, pool);
    const rpki_directory_t *cache = rpki_directory_open_root(path, pool);

    if (status == APR_SUCCESS)
        status = cache->cause;
    if (status == APR_SUCCESS &&
        (access(path, W_OK) != 0 || flock(cache->descriptor, LOCK_EX | LOCK_NB) != 0))
        status = errno;
    if (status == EWOULDBLOCK)
        rpki_fail(error, "another rpki-validator is using the cache %s", path);
    else if (status != APR_SUCCESS)
        rpki_fail_system(error, status, "cannot use the cache %s", path);
    return status == APR_SUCCESS ? cache : NULL;
}

const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool)
{
    return rpki_hex(RPKI_BYTES_OF(hash->bytes), pool);
}

static bool is_hash(const char *name)
{
    return strlen(name) == 2 * sizeof(rpki_hash_t) &&
           name[strspn(name, "0123456789ABCDEF")] == '\0';
}

const rpki_directory_t *rpki_cache_copy(const rpki_directory_t *cache, const rpki_hash_t *identity,
                                        bool create, apr_pool_t *pool)
{
    const char *name = rpki_cache_file_name(identity, pool);

    if (create)
        mkdirat(cache->descriptor, name, ACCESSPERMS);
    return rpki_directory_open(cache, name, pool);
}

static bool cannot_write(const rpki_directory_t *copy, rpki_findings_t *findings)
{
    apr_status_t cause = copy->descriptor < 0 ? copy->cause : errno;

    rpki_breach(findings, RPKI_RULE_CACHE_UNWRITABLE, "cannot write to %s: %s", copy->path,
                apr_psprintf(findings->pool, "%pm", &cause));
    return false;
}

/* Nothing is synced: what a power cut damages fails its hash, and the next run replaces it. */
static bool write_file(const rpki_directory_t *copy, const char *name, rpki_bytes_t contents)
{
    int descriptor = openat(copy->descriptor, name,
                            O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, DEFFILEMODE);

    if (descriptor < 0)
        return false;

    bool written = rpki_write_all(descriptor, contents);
    return close(descriptor) == 0 && written;
}

bool rpki_cache_add_file(const rpki_directory_t *copy, const rpki_hash_t *hash,
                         rpki_bytes_t contents, rpki_findings_t *findings)
{
    const char *name = rpki_cache_file_name(hash, findings->pool);
    rpki_bytes_t present = rpki_directory_try_read(copy, name, findings->pool);

    return (present.data && rpki_bytes_equal(present, contents)) ||
           write_file(copy, name, contents) || cannot_write(copy, findings);
}

bool rpki_cache_replace_manifest(const rpki_directory_t *copy, rpki_bytes_t contents,
                                 rpki_findings_t *findings)
{
    return (write_file(copy, NEW_MANIFEST, contents) &&
            renameat(copy->descriptor, NEW_MANIFEST, copy->descriptor, RPKI_CACHED_MANIFEST) ==
                0) ||
           cannot_write(copy, findings);
}

void rpki_cache_tidy(const rpki_directory_t *copy, const rpki_manifest_t *manifest,
                     apr_pool_t *pool)
{
    apr_hash_t *listed = apr_hash_make(pool);
    DIR *listing = rpki_directory_list(copy, pool);

    for (size_t i = 0; i < manifest->entry_count; i++)
        apr_hash_set(listed, rpki_cache_file_name(&manifest->entries[i].hash, pool),
                     APR_HASH_KEY_STRING, "");
    for (const char *name; (name = rpki_directory_next_file(listing));) {
        if (is_hash(name) && !apr_hash_get(listed, name, APR_HASH_KEY_STRING))
            unlinkat(copy->descriptor, name, 0);
    }
}

void rpki_cache_touch(const rpki_directory_t *copy)
{
    utimensat(copy->descriptor, RPKI_CACHED_MANIFEST, NULL, AT_SYMLINK_NOFOLLOW);
}

static bool is_idle(const rpki_directory_t *cache, const char *name, apr_pool_t *pool)
{
    const char *manifest = apr_pstrcat(pool, name, "/" RPKI_CACHED_MANIFEST, NULL);
    struct stat status;

    if (fstatat(cache->descriptor, manifest, &status, 0) != 0)
        return errno == ENOENT;
    return rpki_now() - status.st_mtime > RPKI_CACHE_IDLE_DAYS * RPKI_DAY;
}

void rpki_cache_expire(const rpki_directory_t *cache, apr_pool_t *pool)
{
    DIR *listing = rpki_directory_list(cache, pool);
    apr_pool_t *scratch = rpki_pool_create(pool);
    rpki_error_t ignored;

    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (is_hash(entry->d_name) && is_idle(cache, entry->d_name, scratch))
            rpki_remove_tree(rpki_directory_path_of(cache, entry->d_name, scratch), &ignored);
        apr_pool_clear(scratch);
    }
}
