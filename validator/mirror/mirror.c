#include "validator/mirror/mirror.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

/* rcynic's files as fetched, those that it last accepted, and Routinator's rsync tree. */
static const char *const inner_roots[] = {"unauthenticated", "authenticated", "rsync"};

struct rpki_mirror {
    const rpki_directory_t *roots[1 + RPKI_COUNT(inner_roots)];
    size_t root_count;
    bool is_filtered;
};

/* rcynic's `authenticated` is a link, which is followed as long as it stays in the mirror. */
static void add_inner_root(rpki_mirror_t *mirror, const char *name, apr_pool_t *pool)
{
    const rpki_directory_t *top = mirror->roots[0];
    char outer[PATH_MAX];
    char inner[PATH_MAX];

    if (!realpath(top->path, outer) || !realpath(rpki_directory_path_of(top, name, pool), inner))
        return;

    size_t length = strlen(outer);
    if (strncmp(inner, outer, length) == 0 && inner[length] == '/')
        mirror->roots[mirror->root_count++] = rpki_directory_open(top, &inner[length + 1], pool);
}

rpki_mirror_t *rpki_mirror_open(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_mirror_t *mirror = apr_pcalloc(pool, sizeof *mirror);
    const rpki_directory_t *top = rpki_directory_open_root(path, pool);

    if (top->descriptor < 0) {
        rpki_fail_system(error, top->cause, "cannot open the repository %s", path);
        return NULL;
    }
    mirror->roots[mirror->root_count++] = top;
    mirror->is_filtered = rpki_directory_open(top, "ta", pool)->descriptor >= 0;
    for (size_t i = 0; i < RPKI_COUNT(inner_roots); i++)
        add_inner_root(mirror, inner_roots[i], pool);
    return mirror;
}

rpki_directory_t *rpki_mirror_directory(const rpki_mirror_t *mirror, const char *uri,
                                        apr_pool_t *pool)
{
    const char *host = strstr(uri, "//") + 2;
    const char *path = apr_pstrmemdup(pool, host, (size_t)(rpki_file_name_of(uri) - host));
    rpki_directory_t *plain = rpki_directory_open(mirror->roots[0], path, pool);

    for (size_t i = 1; i < mirror->root_count && plain->cause == ENOENT; i++) {
        rpki_directory_t *inner = rpki_directory_open(mirror->roots[i], path, pool);

        if (inner->cause != ENOENT)
            return inner;
    }
    return plain;
}

rpki_directory_t *rpki_mirror_anchor_directory(const rpki_mirror_t *mirror, const char *name,
                                               apr_pool_t *pool)
{
    return rpki_directory_open(mirror->roots[0], apr_pstrcat(pool, "ta/", name, NULL), pool);
}

bool rpki_mirror_is_filtered(const rpki_mirror_t *mirror)
{
    return mirror->is_filtered;
}

const char *rpki_file_name_of(const char *uri)
{
    const char *slash = strrchr(uri, '/');

    return slash ? slash + 1 : uri;
}
