#include "validator/anchor/anchor.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <apr_strings.h>

#include "lib/base/file.h"
#include "lib/base/text.h"
#include "validator/anchor/parse.h"

enum {
    MAX_FILE_SIZE = 8 << 20
};

typedef bool parser_t(rpki_bytes_t, rpki_anchor_t *, apr_pool_t *, rpki_error_t *);

static const char *name_of(const char *path, apr_pool_t *pool)
{
    const char *slash = strrchr(path, '/');
    char *name = apr_pstrdup(pool, slash ? slash + 1 : path);
    char *dot = strrchr(name, '.');
    if (dot && dot != name)
        *dot = '\0';
    return rpki_printable(name, pool);
}

static bool add(rpki_anchors_t *anchors, const char *path, parser_t *parse, apr_pool_t *pool,
                rpki_error_t *error)
{
    for (size_t i = 0; i < anchors->count; i++) {
        if (strcmp(anchors->items[i].path, path) == 0)
            return true;
    }
    if (anchors->count == RPKI_MAX_ANCHORS)
        return rpki_fail(error, "%s: more than %d trust anchors", path, RPKI_MAX_ANCHORS);

    rpki_bytes_t file;
    if (!rpki_file_read(path, MAX_FILE_SIZE, &file, pool, error))
        return false;
    rpki_anchor_t anchor = {.path = apr_pstrdup(pool, path), .name = name_of(path, pool)};
    if (!parse(file, &anchor, pool, error))
        return rpki_fail_within(error, "%s", path);

    if (!anchors->items)
        anchors->items = apr_palloc(pool, RPKI_MAX_ANCHORS * sizeof anchor);
    anchors->items[anchors->count++] = anchor;
    return true;
}

/* Editors and macOS leave hidden files with the same suffix beside the real ones. */
static int is_locator(const struct dirent *entry)
{
    const char *suffix = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && suffix && strcasecmp(suffix, ".tal") == 0;
}

bool rpki_anchors_add_locators(rpki_anchors_t *anchors, const char *path, apr_pool_t *pool,
                               rpki_error_t *error)
{
    struct dirent **entries;
    int count = scandir(path, &entries, is_locator, alphasort);
    if (count < 0 && errno == ENOTDIR)
        return add(anchors, path, rpki_anchor_parse_locator, pool, error);
    if (count < 0)
        return rpki_fail_system(error, errno, "cannot read %s", path);

    bool ok = count > 0 || rpki_fail(error, "%s holds no .tal file", path);
    for (int i = 0; i < count; i++) {
        const char *file = rpki_format(pool, "%s/%s", path, entries[i]->d_name);
        ok = ok && add(anchors, file, rpki_anchor_parse_locator, pool, error);
        free(entries[i]);
    }
    free(entries);
    return ok;
}

bool rpki_anchors_add_file(rpki_anchors_t *anchors, const char *path, apr_pool_t *pool,
                           rpki_error_t *error)
{
    return add(anchors, path, rpki_anchor_parse_file, pool, error);
}
