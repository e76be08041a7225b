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
    rpki_anchor_t anchor = {.path = apr_pstrdup(pool, path), .name = name_of(path, pool)};
    bool ok = rpki_file_read(path, MAX_FILE_SIZE, &file, pool, error) &&
              (parse(file, &anchor, pool, error) || rpki_fail_within(error, "%s", path));
    if (!ok && !anchors->tolerant)
        return false;
    if (!ok) {
        anchor = (rpki_anchor_t){RPKI_ANCHOR_UNREADABLE, anchor.path, anchor.name,
                                 .fault = apr_pstrdup(pool, error->message)};
        *error = (rpki_error_t){0};
    }

    if (!anchors->items)
        anchors->items = apr_palloc(pool, RPKI_MAX_ANCHORS * sizeof anchor);
    anchors->items[anchors->count++] = anchor;
    return true;
}

static bool has_suffix(const char *name)
{
    const char *suffix = strrchr(name, '.');
    return suffix && strcasecmp(suffix, ".tal") == 0;
}

/* Editors and macOS leave hidden files with the same suffix beside the real ones. */
static int is_locator(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && has_suffix(entry->d_name);
}

bool rpki_anchors_add_locators(rpki_anchors_t *anchors, const char *path, apr_pool_t *pool,
                               rpki_error_t *error)
{
    struct dirent **entries;
    int count = scandir(path, &entries, is_locator, alphasort);
    if (count < 0 && (errno == ENOTDIR || (anchors->tolerant && has_suffix(path))))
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
