#include "validator/mirror/directory.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

#include "lib/base/pool.h"
#include "lib/objects/object.h"

#define DIRECTORY_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)
/* Without O_NONBLOCK, opening a pipe that lies in the mirror would hang. */
#define FILE_FLAGS (O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

RPKI_OWNABLE(DIR, closedir)

static apr_status_t close_directory(void *data)
{
    const rpki_directory_t *directory = data;

    if (directory->descriptor >= 0)
        close(directory->descriptor);
    return APR_SUCCESS;
}

static rpki_directory_t *own(rpki_directory_t directory, apr_pool_t *pool)
{
    return rpki_pool_own(pool, apr_pmemdup(pool, &directory, sizeof directory), close_directory);
}

rpki_directory_t *rpki_directory_open_root(const char *path, apr_pool_t *pool)
{
    int descriptor = open(path, DIRECTORY_FLAGS);

    return own((rpki_directory_t){descriptor, descriptor < 0 ? errno : 0, path}, pool);
}

static bool has_type(int parent, const char *name, mode_t type)
{
    struct stat status;

    return fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           (status.st_mode & S_IFMT) == type;
}

rpki_directory_t *rpki_directory_open(const rpki_directory_t *root, const char *path,
                                      apr_pool_t *pool)
{
    rpki_directory_t at = *root;
    char *rest = NULL;

    for (const char *segment = apr_strtok(apr_pstrdup(pool, path), "/", &rest);
         segment && at.descriptor >= 0; segment = apr_strtok(NULL, "/", &rest)) {
        int parent = at.descriptor;

        at.descriptor = openat(parent, segment, DIRECTORY_FLAGS | O_PATH | O_NOFOLLOW);
        at.cause = at.descriptor < 0 ? errno : 0;
        if (at.cause == ENOTDIR)
            at.cause = has_type(parent, segment, S_IFLNK) ? ELOOP : ENOENT;
        if (parent != root->descriptor)
            close(parent);
    }
    at.path = rpki_directory_path_of(root, path, pool);
    return own(at, pool);
}

const char *rpki_directory_path_of(const rpki_directory_t *directory, const char *name,
                                   apr_pool_t *pool)
{
    const char *path = directory->path;

    return apr_pstrcat(pool, path, path[strlen(path) - 1] == '/' ? "" : "/", name, NULL);
}

/* Unlike rpki_file_read, it takes only regular files, and so needs one read for each. */
static int read_regular(int descriptor, rpki_bytes_t *contents, apr_pool_t *pool)
{
    struct stat status;

    if (fstat(descriptor, &status) != 0)
        return errno;
    if (!S_ISREG(status.st_mode))
        return EINVAL;
    if (status.st_size > RPKI_MAX_OBJECT_SIZE)
        return EFBIG;

    size_t size = (size_t)status.st_size;
    uint8_t *data = apr_palloc(pool, size);
    size_t done = 0;
    for (ssize_t count = 1; done < size && count > 0; done += (size_t)count) {
        count = read(descriptor, &data[done], size - done);
        if (count < 0)
            return errno;
    }
    *contents = (rpki_bytes_t){data, done};
    return 0;
}

/* Returns 0 or an errno value. */
static int read_file(const rpki_directory_t *directory, const char *name, rpki_bytes_t *contents,
                     apr_pool_t *pool)
{
    if (directory->descriptor < 0)
        return directory->cause;
    if (strchr(name, '/'))
        return EINVAL;

    int descriptor = openat(directory->descriptor, name, FILE_FLAGS);
    if (descriptor < 0)
        return errno;

    int cause = read_regular(descriptor, contents, pool);
    close(descriptor);
    return cause;
}

/* No repository can cause these. */
static bool is_local_fault(int cause)
{
    return cause == EIO || cause == EMFILE || cause == ENFILE || cause == ENOMEM ||
           cause == ESTALE || cause == EACCES || cause == EPERM;
}

static const char *describe(int cause, apr_pool_t *pool)
{
    if (cause == ELOOP)
        return "symbolic links are not followed";
    if (cause == EINVAL)
        return "it is not a regular file in that directory";
    return apr_psprintf(pool, "%pm", &cause);
}

bool rpki_directory_read(const rpki_directory_t *directory, const char *name,
                         rpki_bytes_t *contents, rpki_rule_t absent, rpki_findings_t *findings)
{
    int cause = read_file(directory, name, contents, findings->pool);

    if (cause == 0)
        return true;

    const char *path = rpki_directory_path_of(directory, name, findings->pool);
    if (cause == ENOENT)
        rpki_breach(findings, absent, "%s is missing", path);
    else if (cause == EFBIG)
        rpki_breach(findings, RPKI_RULE_LIMIT_SIZE, "%s is larger than the limit of %d bytes", path,
                    RPKI_MAX_OBJECT_SIZE);
    else
        rpki_breach(findings,
                    is_local_fault(cause) ? RPKI_RULE_MIRROR_FAILURE : RPKI_RULE_MIRROR_UNREADABLE,
                    "cannot read %s: %s", path, describe(cause, findings->pool));
    return false;
}

rpki_bytes_t rpki_directory_try_read(const rpki_directory_t *directory, const char *name,
                                     apr_pool_t *pool)
{
    rpki_bytes_t contents = {0};

    read_file(directory, name, &contents, pool);
    return contents;
}

DIR *rpki_directory_list(const rpki_directory_t *directory, apr_pool_t *pool)
{
    int descriptor = openat(directory->descriptor, ".", DIRECTORY_FLAGS);
    DIR *listing = descriptor < 0 ? NULL : fdopendir(descriptor);

    if (descriptor >= 0 && !listing)
        close(descriptor);
    return rpki_own_DIR(pool, listing);
}

void rpki_directory_explain_listing(const rpki_directory_t *directory, rpki_findings_t *findings)
{
    int cause = directory->cause;

    if (directory->descriptor >= 0 && !rpki_directory_list(directory, findings->pool))
        cause = errno;
    if (is_local_fault(cause))
        rpki_breach(findings, RPKI_RULE_MIRROR_FAILURE, "cannot list %s: %s", directory->path,
                    describe(cause, findings->pool));
}

const char *rpki_directory_next_file(DIR *listing)
{
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (entry->d_type == DT_UNKNOWN ? !has_type(dirfd(listing), entry->d_name, S_IFDIR)
                                        : entry->d_type != DT_DIR)
            return entry->d_name;
    }
    return NULL;
}
