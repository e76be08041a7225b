#include "ca/registry/publisher_space.h"

#include <limits.h>
#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "ca/publishing/publisher_files.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "protocol/publication.h"
#include "protocol/setup.h"

/* What every validator takes in a URI, and what needs no escape in one or in XML. */
#define NAME_PUNCTUATION "-_.+=~,"

enum {
    /* rpki-client's bounds. It holds an estimate from the base64, up to 3 too high, to 8 MB. */
    MIN_OBJECT_SIZE = 100,
    MAX_OBJECT_SIZE = 7999998,
    MAX_FOLDER_DEPTH = 16, /* in a handle, and again under a base */
    OBJECTS_PER_FOLDER = 10
};

const char *rpki_space_publisher_within(const rpki_tx_t *tx, const char *folder)
{
    rpki_publisher_t publisher = {.handle = folder};
    const char *prefix = rpki_format(tx->pool, "%s/", folder);
    rpki_scan_t scan = rpki_scan(tx, &publisher, rpki_bytes_from_text(prefix));
    return rpki_load(tx, &publisher) || rpki_next(tx, &scan, &publisher) ? publisher.handle : NULL;
}

static const char *segment_fault(const char *segment, size_t length)
{
    if (length == 0)
        return "has an empty segment";
    if (segment[0] == '.')
        return length <= 2 && segment[length - 1] == '.'
                   ? "has a dot segment"
                   : "has a hidden name, which starts with a dot";
    if (length > NAME_MAX)
        return "has a name of more than 255 characters";
    for (size_t i = 0; i < length; i++) {
        bool is_alphanumeric = apr_isascii(segment[i]) && apr_isalnum(segment[i]);
        if (!is_alphanumeric && !strchr(NAME_PUNCTUATION, segment[i]))
            return "has a character other than ASCII letters, digits and " NAME_PUNCTUATION;
    }
    return NULL;
}

static const char *names_fault(const char *names)
{
    for (int depth = 0; depth <= MAX_FOLDER_DEPTH; depth++) {
        size_t length = strcspn(names, "/");
        const char *fault = segment_fault(names, length);
        if (fault || names[length] == '\0')
            return fault;
        names += length + 1;
    }
    return "is more than 16 folders deep";
}

/* The next of the folders that `path` lies in, after the one that is `*length` long; or NULL. */
static const char *next_folder(const char *path, size_t *length, apr_pool_t *pool)
{
    const char *slash = strchr(path + *length + 1, '/');
    if (!slash)
        return NULL;
    *length = (size_t)(slash - path);
    return apr_pstrmemdup(pool, path, *length);
}

/* Those of publishers that are nested in the base are in nobody's way. */
static const char *foreign_file_under(const rpki_tx_t *tx, const char *base)
{
    rpki_publisher_file_t file;
    rpki_file_walk_t walk = rpki_publisher_files(base, RPKI_LATEST_BATCH, tx->pool);
    while (rpki_publisher_files_next(tx, &walk, &file)) {
        if (strncmp(file.publisher, base, strlen(base)) != 0)
            return file.path;
    }
    return NULL;
}

bool rpki_space_check_base(const rpki_tx_t *tx, const char *handle)
{
    const char *fault = rpki_handle_fault(handle);
    if (fault || (fault = names_fault(handle)))
        return rpki_fail(tx->error, "the handle \"%s\" %s: choose another with --handle", handle,
                         fault);
    rpki_class_t class = {.name = apr_pstrmemdup(tx->pool, handle, strcspn(handle, "/"))};
    if (rpki_load(tx, &class))
        return rpki_fail(tx->error,
                         "the folder %s/ of the repository belongs to our own class: choose "
                         "another handle with --handle",
                         class.name);
    const char *base = rpki_format(tx->pool, "%s/", handle);
    const char *obstacle = foreign_file_under(tx, base);
    if (obstacle)
        return rpki_fail(tx->error,
                         "another publisher's file, %s, is in the way of the folder %s: choose "
                         "another handle with --handle",
                         obstacle, base);
    return true;
}

bool rpki_space_path(const char *repository, const char *handle, const char *uri, const char **path,
                     apr_pool_t *pool, rpki_error_t *error)
{
    const char *base = rpki_format(pool, "%s%s/", repository, handle);
    if (!rpki_uri_equal(base, apr_pstrndup(pool, uri, strlen(base))))
        return rpki_fail_code(error, RPKI_PUBLICATION_PERMISSION_FAILURE,
                              "%.400s is not under your base, %s", uri, base);
    *path = uri + strlen(repository);
    const char *fault = names_fault(uri + strlen(base));
    if (!fault && (strlen(*path) > RPKI_MAX_PUBLISHER_PATH || strlen(uri) > RPKI_MAX_URI_LENGTH))
        fault = "is too long: it may have 500 characters from your handle on";
    return !fault ||
           rpki_fail_code(error, RPKI_PUBLICATION_PERMISSION_FAILURE, "%.400s %s", uri, fault);
}

bool rpki_space_check_dots(const char *uri, const char *path, rpki_error_t *error)
{
    const char *dot = strchr(path, '.');
    return (dot && !strchr(dot, '/')) ||
           rpki_fail_code(error, RPKI_PUBLICATION_CONSISTENCY_PROBLEM,
                          "%.400s has a name that could be both a file and a folder: a file's name "
                          "must have a dot, and a folder's must have none",
                          uri);
}

bool rpki_space_check_size(const char *uri, size_t size, rpki_error_t *error)
{
    return (size >= MIN_OBJECT_SIZE && size <= MAX_OBJECT_SIZE) ||
           rpki_fail_code(error, RPKI_PUBLICATION_OTHER_ERROR,
                          "%.400s has %zu bytes, but validators accept only %d to %d", uri, size,
                          MIN_OBJECT_SIZE, MAX_OBJECT_SIZE);
}

bool rpki_space_check_owner(const rpki_tx_t *tx, const char *handle, const char *path)
{
    size_t length = strlen(handle);
    const char *other = NULL;
    for (const char *folder; !other && (folder = next_folder(path, &length, tx->pool));) {
        rpki_publisher_t nested = {.handle = folder};
        other = rpki_load(tx, &nested) ? folder : NULL;
    }
    return !other || rpki_fail_code(tx->error, RPKI_PUBLICATION_PERMISSION_FAILURE,
                                    "%s%s is in the space of another publisher, %s",
                                    tx->authority.repository, path, other);
}

bool rpki_space_has_folder_for(const rpki_tx_t *tx, const char *path)
{
    const char *folder = apr_pstrmemdup(tx->pool, path, (size_t)(strrchr(path, '/') + 1 - path));
    rpki_file_walk_t walk = rpki_publisher_files(folder, RPKI_LATEST_BATCH, tx->pool);
    rpki_publisher_file_t file;
    return rpki_publisher_files_next(tx, &walk, &file);
}

/* In byte order, a path's new folders are those that it does not share with the one before. */
int64_t rpki_space_count_folders(const rpki_tx_t *tx, const char *handle)
{
    int64_t count = 0;
    const char *previous = rpki_format(tx->pool, "%s/", handle);
    rpki_file_walk_t walk = rpki_publisher_own_files(handle, tx->pool);
    rpki_publisher_file_t file;
    while (rpki_publisher_files_next(tx, &walk, &file)) {
        size_t at = 0;
        while (previous[at] != '\0' && previous[at] == file.path[at])
            at++;
        for (; file.path[at] != '\0'; at++)
            count += file.path[at] == '/';
        previous = file.path;
    }
    return count;
}

int64_t rpki_space_folder_quota(const rpki_publisher_t *publisher)
{
    int64_t share = publisher->quota.objects / OBJECTS_PER_FOLDER;
    return share > MAX_FOLDER_DEPTH ? share : MAX_FOLDER_DEPTH;
}
