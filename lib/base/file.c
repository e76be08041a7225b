#include "lib/base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

enum {
    PIPE_CHUNK = 64 * 1024,
    MAX_OPEN_DIRECTORIES = 16
};

bool rpki_file_fail(rpki_error_t *error, int cause, const char *verb, const char *path)
{
    rpki_fail_system(error, cause, "cannot %s %s", verb, path);
    error->code = cause;
    return false;
}

/* Returns 0 or an errno value, as do the other helpers here. */
static int read_to_end(int descriptor, size_t max_size, rpki_bytes_t *contents, apr_pool_t *pool)
{
    struct stat status;

    if (fstat(descriptor, &status) != 0)
        return errno;
    if (S_ISREG(status.st_mode) && (uintmax_t)status.st_size > max_size)
        return EFBIG;

    /* The spare byte lets the read that finds the end take place, and then holds the NUL. */
    size_t capacity = (S_ISREG(status.st_mode) ? (size_t)status.st_size : PIPE_CHUNK) + 1;
    uint8_t *data = apr_palloc(pool, capacity);
    size_t size = 0;
    ssize_t count;

    while ((count = read(descriptor, data + size, capacity - size)) != 0) {
        if (count < 0 && errno != EINTR)
            return errno;
        size += count > 0 ? (size_t)count : 0;
        if (size > max_size)
            return EFBIG;
        if (size == capacity) {
            capacity = 2 * capacity + PIPE_CHUNK;
            data = memcpy(apr_palloc(pool, capacity), data, size);
        }
    }
    data[size] = '\0';
    *contents = (rpki_bytes_t){data, size};
    return 0;
}

bool rpki_file_read(const char *path, size_t max_size, rpki_bytes_t *contents, apr_pool_t *pool,
                    rpki_error_t *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return rpki_file_fail(error, errno, "read", path);

    int cause = read_to_end(descriptor, max_size, contents, pool);
    close(descriptor);
    if (cause == EFBIG)
        return rpki_fail_code(error, cause, "%s is larger than the limit of %zu bytes", path,
                              max_size);
    return cause == 0 || rpki_file_fail(error, cause, "read", path);
}

bool rpki_write_all(int descriptor, rpki_bytes_t contents)
{
    for (size_t done = 0; done < contents.size;) {
        ssize_t count = write(descriptor, contents.data + done, contents.size - done);

        if (count < 0 && errno != EINTR)
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

/* Closes the descriptor, and returns the cause of the first failure. */
static int close_after(int descriptor, bool succeeded)
{
    int cause = succeeded ? 0 : errno;

    return close(descriptor) != 0 && cause == 0 ? errno : cause;
}

static int write_in_place(const char *path, rpki_file_writer_t *writer, void *context)
{
    int descriptor = open(path, O_WRONLY | O_CLOEXEC);

    return descriptor < 0 ? errno : close_after(descriptor, writer(descriptor, context));
}

static int sync_parent(const char *path)
{
    char copy[PATH_MAX];

    if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy)
        return ENAMETOOLONG;

    int descriptor = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return descriptor < 0 ? errno : close_after(descriptor, fsync(descriptor) == 0);
}

bool rpki_file_sync_name(const char *path, rpki_error_t *error)
{
    int cause = sync_parent(path);

    return cause == 0 || rpki_file_fail(error, cause, "sync the directory that holds", path);
}

/* A file whose sync failed is thrown away, since a second sync would succeed and write nothing. */
static int write_and_rename(const char *path, rpki_file_writer_t *writer, void *context,
                            mode_t mode, apr_pool_t *pool)
{
    char *temporary = apr_pstrcat(pool, dirname(apr_pstrdup(pool, path)), "/.rpki-XXXXXX", NULL);
    int descriptor = mkostemp(temporary, O_CLOEXEC);

    if (descriptor < 0)
        return errno;

    bool written =
        writer(descriptor, context) && fchmod(descriptor, mode) == 0 && fsync(descriptor) == 0;
    int cause = close_after(descriptor, written);
    if (cause == 0 && rename(temporary, path) != 0)
        cause = errno;
    if (cause != 0) {
        unlink(temporary);
        return cause;
    }
    return sync_parent(path);
}

bool rpki_file_replace_by(const char *path, rpki_file_writer_t *writer, void *context, mode_t mode,
                          apr_pool_t *pool, rpki_error_t *error)
{
    struct stat status;
    char target[PATH_MAX];
    int cause;

    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        cause = write_in_place(path, writer, context);
    else
        cause =
            write_and_rename(realpath(path, target) ? target : path, writer, context, mode, pool);
    return cause == 0 || rpki_file_fail(error, cause, "write", path);
}

static bool write_bytes(int descriptor, void *contents)
{
    return rpki_write_all(descriptor, *(const rpki_bytes_t *)contents);
}

bool rpki_file_replace(const char *path, rpki_bytes_t contents, mode_t mode, apr_pool_t *pool,
                       rpki_error_t *error)
{
    return rpki_file_replace_by(path, write_bytes, &contents, mode, pool, error);
}

bool rpki_copy_all(int from, int to)
{
    uint8_t chunk[PIPE_CHUNK];
    ssize_t count;

    while ((count = read(from, chunk, sizeof chunk)) != 0) {
        if (count < 0 ? errno != EINTR : !rpki_write_all(to, (rpki_bytes_t){chunk, (size_t)count}))
            return false;
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path) == 0 || errno == ENOENT ? 0 : errno;
}

bool rpki_remove_tree(const char *path, rpki_error_t *error)
{
    int result = nftw(path, remove_entry, MAX_OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS);
    int cause = result < 0 ? errno : result;

    return cause == 0 || cause == ENOENT || rpki_file_fail(error, cause, "remove", path);
}
