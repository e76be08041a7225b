#include "ca/publishing/rsync_tree.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>
#include <apr_tables.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

#define CURRENT "current"
#define NEXT_LINK "current.next"
#define TREES "trees"
#define DRAFT TREES "/draft"

/* Beyond this many new files, one sync of the file system is quicker than one for each. */
enum {
    MOST_FILES_SYNCED_SINGLY = 200
};

/* Set whatever the umask, since rsyncd reads as another user. */
enum {
    DIRECTORY_MODE = 0755,
    FILE_MODE = 0644
};

struct rpki_tree {
    apr_pool_t *pool;
    apr_pool_t *scratch;
    const char *publish_directory;
    const char *name; /* of the directory being filled, under the root */
    int publish;
    int fresh; /* that directory */
    int old;   /* its counterpart in the current tree, or -1 */
    size_t files;
    size_t written;
};

static void close_if_open(int *descriptor)
{
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
}

static apr_status_t close_tree(void *data)
{
    rpki_tree_t *tree = data;
    close_if_open(&tree->fresh);
    close_if_open(&tree->old);
    close_if_open(&tree->publish);
    return APR_SUCCESS;
}

static int open_directory(int parent, const char *path)
{
    return openat(parent, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static bool fail_at(const rpki_tree_t *tree, const char *file, rpki_error_t *error)
{
    return rpki_fail_system(error, errno, "cannot publish %s/%s in %s", tree->name, file,
                            tree->publish_directory);
}

static bool fail_incomplete(const rpki_tree_t *tree, const char *file, rpki_error_t *error)
{
    return rpki_fail_code(error, RPKI_TREE_INCOMPLETE, "%s/" CURRENT "/%s/%s is missing",
                          tree->publish_directory, tree->name, file);
}

const char *rpki_tree_current(const char *publish_directory, apr_pool_t *pool)
{
    const char *path = rpki_format(pool, "%s/" CURRENT, publish_directory);
    char target[PATH_MAX];
    ssize_t length = readlink(path, target, sizeof target);
    if (length <= 0 || access(path, F_OK) != 0)
        return NULL;
    return apr_pstrmemdup(pool, target, (size_t)length);
}

static bool make_directory(int parent, const char *path)
{
    return (mkdirat(parent, path, DIRECTORY_MODE) == 0 || errno == EEXIST) &&
           fchmodat(parent, path, DIRECTORY_MODE, 0) == 0;
}

static bool sync_directory(int parent, const char *path)
{
    int directory = open_directory(parent, path);
    bool synced = directory >= 0 && fsync(directory) == 0;
    close_if_open(&directory);
    return synced;
}

bool rpki_tree_enter(rpki_tree_t *tree, const char *name, rpki_error_t *error)
{
    if (tree->fresh >= 0 && fsync(tree->fresh) != 0)
        return fail_at(tree, "", error);
    close_if_open(&tree->fresh);
    close_if_open(&tree->old);
    tree->name = name;
    tree->old = open_directory(tree->publish, rpki_format(tree->pool, CURRENT "/%s", name));

    const char *path = rpki_format(tree->pool, DRAFT "/%s", name);
    if (make_directory(tree->publish, path))
        tree->fresh = open_directory(tree->publish, path);
    return tree->fresh >= 0 || fail_at(tree, "", error);
}

rpki_tree_t *rpki_tree_begin(const char *publish_directory, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_tree_t *tree = apr_palloc(pool, sizeof *tree);
    *tree = (rpki_tree_t){pool,
                          rpki_pool_create(pool),
                          publish_directory,
                          .name = ".",
                          .publish = open_directory(AT_FDCWD, publish_directory),
                          .fresh = -1,
                          .old = -1};
    rpki_pool_own(pool, tree, close_tree);
    if (tree->publish < 0 || !make_directory(tree->publish, TREES)) {
        fail_at(tree, "", error);
        return NULL;
    }
    /* What an interrupted publication left. */
    const char *draft = rpki_format(pool, "%s/" DRAFT, publish_directory);
    return rpki_remove_tree(draft, error) && rpki_tree_enter(tree, "", error) ? tree : NULL;
}

static bool keep_file(rpki_tree_t *tree, const char *name, rpki_error_t *error)
{
    if (tree->old >= 0 && linkat(tree->old, name, tree->fresh, name, 0) == 0)
        return true;
    return tree->old < 0 || errno == ENOENT ? fail_incomplete(tree, name, error)
                                            : fail_at(tree, name, error);
}

static bool has_contents(rpki_tree_t *tree, const char *name, rpki_bytes_t contents)
{
    apr_pool_clear(tree->scratch);
    const char *path = rpki_format(tree->scratch, "%s/" CURRENT "/%s/%s", tree->publish_directory,
                                   tree->name, name);
    rpki_bytes_t old;
    rpki_error_t unreadable;
    return rpki_file_read(path, contents.size, &old, tree->scratch, &unreadable) &&
           rpki_bytes_equal(old, contents);
}

static bool write_file(rpki_tree_t *tree, const char *name, rpki_bytes_t contents, time_t modified)
{
    int file = openat(tree->fresh, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    const struct timespec times[] = {{.tv_sec = modified}, {.tv_sec = modified}};
    bool written = file >= 0 && rpki_write_all(file, contents) && fchmod(file, FILE_MODE) == 0 &&
                   futimens(file, times) == 0 &&
                   (++tree->written > MOST_FILES_SYNCED_SINGLY || fsync(file) == 0);
    close_if_open(&file);
    return written;
}

bool rpki_tree_add(rpki_tree_t *tree, const char *name, rpki_bytes_t contents, rpki_error_t *error)
{
    tree->files++;
    if (!contents.data)
        return keep_file(tree, name, error);
    struct stat old;
    bool replaces = tree->old >= 0 && fstatat(tree->old, name, &old, 0) == 0;
    if (replaces && has_contents(tree, name, contents))
        return keep_file(tree, name, error);

    /* rsync would pass over a new file with the old one's size and second. */
    time_t modified = (time_t)rpki_now();
    if (replaces && modified <= old.st_mtime)
        modified = old.st_mtime + 1;
    return write_file(tree, name, contents, modified) || fail_at(tree, name, error);
}

bool rpki_tree_keep_all(rpki_tree_t *tree, rpki_error_t *error)
{
    if (tree->old < 0)
        return fail_incomplete(tree, "", error);
    int copy = open_directory(tree->old, ".");
    DIR *directory = copy >= 0 ? fdopendir(copy) : NULL;
    if (!directory) {
        close_if_open(&copy);
        return fail_at(tree, "", error);
    }
    bool kept = true;
    while (kept) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry) {
            kept = errno == 0 || fail_at(tree, "", error);
            break;
        }
        if (entry->d_name[0] != '.')
            kept = rpki_tree_add(tree, entry->d_name, (rpki_bytes_t){0}, error);
    }
    closedir(directory);
    return kept;
}

static const char *unused_tree_name(const rpki_tree_t *tree)
{
    const char *name;
    rpki_time_t time = rpki_now();
    do
        name = rpki_format(tree->pool, TREES "/%" PRId64, time++);
    while (faccessat(tree->publish, name, F_OK, 0) == 0);
    return name;
}

bool rpki_tree_switch(rpki_tree_t *tree, const char **link, size_t *file_count, rpki_error_t *error)
{
    int publish = tree->publish;
    *link = unused_tree_name(tree);
    *file_count = tree->files;
    bool switched = fsync(tree->fresh) == 0 && sync_directory(publish, DRAFT) &&
                    (tree->written <= MOST_FILES_SYNCED_SINGLY || syncfs(publish) == 0) &&
                    renameat(publish, DRAFT, publish, *link) == 0 &&
                    sync_directory(publish, TREES) &&
                    (unlinkat(publish, NEXT_LINK, 0) == 0 || errno == ENOENT) &&
                    symlinkat(*link, publish, NEXT_LINK) == 0 &&
                    renameat(publish, NEXT_LINK, publish, CURRENT) == 0 && fsync(publish) == 0;
    return switched ||
           rpki_fail_system(error, errno, "cannot switch %s/" CURRENT " to the new tree",
                            tree->publish_directory);
}

static int compare_times(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

/* Their names, which are the times when they became current, in order. */
static apr_array_header_t *list_trees(const char *publish_directory, apr_pool_t *pool)
{
    apr_array_header_t *times = apr_array_make(pool, 1, sizeof(uint64_t));
    DIR *directory = opendir(rpki_format(pool, "%s/" TREES, publish_directory));
    if (!directory)
        return times;
    uint64_t time;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (rpki_parse_unsigned(entry->d_name, INT64_MAX, &time))
            APR_ARRAY_PUSH(times, uint64_t) = time;
    }
    closedir(directory);
    qsort(times->elts, (size_t)times->nelts, sizeof time, compare_times);
    return times;
}

bool rpki_tree_prune(const char *publish_directory, rpki_time_t retention, apr_pool_t *pool,
                     rpki_error_t *error)
{
    const char *current = rpki_tree_current(publish_directory, pool);
    apr_array_header_t *times = list_trees(publish_directory, pool);
    for (int i = 0; current && i + 1 < times->nelts; i++) {
        rpki_time_t superseded_at = (rpki_time_t)APR_ARRAY_IDX(times, i + 1, uint64_t);
        if (superseded_at + retention > rpki_now())
            break;
        const char *name = rpki_format(pool, TREES "/%" PRIu64, APR_ARRAY_IDX(times, i, uint64_t));
        if (strcmp(name, current) == 0)
            continue;
        /* If the last switch was cut off, the link on disk may still lead to this tree. */
        const char *link = rpki_format(pool, "%s/" CURRENT, publish_directory);
        if (!rpki_file_sync_name(link, error) ||
            !rpki_remove_tree(rpki_format(pool, "%s/%s", publish_directory, name), error))
            return false;
    }
    return true;
}
