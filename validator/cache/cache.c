#include "validator/cache/cache.h"

#include <errno.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include <apr_file_io.h>
#include <apr_strings.h>

static apr_status_t open_part(const char *path, const char *part, bool read_only,
                              const rpki_directory_t **directory, apr_pool_t *pool)
{
    path = apr_pstrcat(pool, path, "/", part, NULL);

    apr_status_t status =
        read_only ? APR_SUCCESS : apr_dir_make_recursive(path, APR_FPROT_OS_DEFAULT, pool);
    *directory = rpki_directory_open_root(path, pool);
    if (status == APR_SUCCESS)
        status = (*directory)->cause;
    if (read_only)
        return status == ENOENT ? APR_SUCCESS : status; /* a run would find it empty */
    return status == APR_SUCCESS && access(path, W_OK) != 0 ? errno : status;
}

const rpki_cache_t *rpki_cache_open(const char *path, bool read_only, apr_pool_t *pool,
                                    rpki_error_t *error)
{
    rpki_cache_t *cache = apr_palloc(pool, sizeof *cache);
    const rpki_directory_t *results = NULL;
    apr_status_t status = open_part(path, "manifests", read_only, &cache->copies.manifests, pool);

    if (status == APR_SUCCESS)
        status = open_part(path, "files", read_only, &cache->copies.files, pool);
    if (status == APR_SUCCESS)
        status = open_part(path, "anchors", read_only, &cache->anchors, pool);
    if (status == APR_SUCCESS)
        status = open_part(path, "results", read_only, &results, pool);
    if (status == APR_SUCCESS && !read_only &&
        flock(cache->copies.manifests->descriptor, LOCK_EX | LOCK_NB) != 0)
        status = errno;
    if (status == APR_SUCCESS) {
        cache->inventory = rpki_inventory_take(&cache->copies, read_only, pool);
        status = cache->inventory ? APR_SUCCESS : errno;
    }
    if (status == EWOULDBLOCK)
        rpki_fail(error, "another rpki-validator is using the cache %s", path);
    else if (status != APR_SUCCESS)
        rpki_fail_system(error, status, "cannot use the cache %s", path);
    if (status != APR_SUCCESS)
        return NULL;
    cache->read_only = read_only;
    cache->results = rpki_results_open(results, read_only, pool);
    return cache;
}

const char *rpki_cache_anchor_name(rpki_bytes_t public_key, apr_pool_t *pool)
{
    rpki_hash_t key = rpki_sha256(public_key);

    return apr_pstrcat(pool, rpki_cache_file_name(&key, pool), ".cer", NULL);
}

const char *rpki_cache_finish(const rpki_cache_t *cache, bool tidy, apr_pool_t *pool)
{
    if (tidy)
        rpki_inventory_tidy(cache->inventory, pool);
    return rpki_results_save(cache->results, pool);
}
