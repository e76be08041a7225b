#include "validator/sync/destination.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <apr_file_io.h>
#include <apr_strings.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

/* Below the mirror, for what transfers have yet to finish. No host has such a name. */
#define WORK_FOLDER "/.sync"

enum {
    FEW_INODES = 64 /* a transfer that failed for want of them has given some back */
};

RPKI_OWNABLE(FTS, fts_close)
RPKI_OWNABLE(DIR, closedir)

bool rpki_is_local_cause(int cause)
{
    return cause == ENOSPC || cause == EDQUOT || cause == EFBIG || cause == EROFS || cause == EIO ||
           cause == EACCES || cause == EPERM || cause == EMFILE || cause == ENFILE ||
           cause == ENOMEM || cause == ESTALE;
}

static apr_status_t remove_work(void *path)
{
    rpki_remove_tree(path, &(rpki_error_t){0});
    return APR_SUCCESS;
}

/* rsync would take a relative path with a colon in it for a remote one. */
const char *rpki_destination_lock_mirror(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    char absolute[PATH_MAX];
    apr_status_t status = apr_dir_make_recursive(path, APR_FPROT_OS_DEFAULT, pool);

    if (status != APR_SUCCESS || !realpath(path, absolute)) {
        rpki_fail_system(error, status == APR_SUCCESS ? errno : status, "cannot create %s", path);
        return NULL;
    }

    DIR *mirror = rpki_own_DIR(pool, opendir(absolute));
    if (!mirror || flock(dirfd(mirror), LOCK_EX | LOCK_NB) != 0) {
        if (errno == EWOULDBLOCK)
            rpki_fail(error, "another rpki-validator is fetching into the mirror %s", path);
        else
            rpki_fail_system(error, errno, "cannot lock the mirror %s", path);
        return NULL;
    }
    /* Now, for what a killed run left, and again at the end. */
    remove_work(rpki_pool_own(pool, apr_pstrcat(pool, absolute, WORK_FOLDER, NULL), remove_work));
    return apr_pstrdup(pool, absolute);
}

static int make_parents(const char *path, apr_pool_t *pool)
{
    return apr_dir_make_recursive(dirname(apr_pstrdup(pool, path)), APR_FPROT_OS_DEFAULT, pool);
}

int rpki_destination_open(rpki_destination_t *destination, const char *mirror, const char *path,
                          bool recursive, apr_pool_t *pool)
{
    char *work = apr_pstrcat(pool, mirror, WORK_FOLDER "/XXXXXX", NULL);
    struct stat status;

    *destination = (rpki_destination_t){rpki_format(pool, "%s/%s", mirror, path), recursive,
                                        .work = work, .pool = pool};

    int cause = make_parents(work, pool);
    if (cause != 0)
        return cause;
    if (!mkdtemp(work) || stat(rpki_pool_own(pool, work, remove_work), &status) != 0)
        return errno;
    destination->replaced = apr_pstrcat(pool, work, "/replaced", NULL);
    destination->began = status.st_ctim;

    const char *host = rpki_format(pool, "%s/%.*s", mirror, (int)strcspn(path, "/"), path);
    cause = apr_dir_make_recursive(host, APR_FPROT_OS_DEFAULT, pool);
    destination->lacks_parent = access(dirname(apr_pstrdup(pool, destination->path)), F_OK) != 0;
    return cause;
}

static FTS *open_tree(const char *path, apr_pool_t *pool)
{
    char *roots[] = {apr_pstrdup(pool, path), NULL};

    return rpki_own_FTS(pool, fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR, NULL));
}

/* The next entry that the transfer could have touched. */
static FTSENT *next_entry(FTS *tree, bool recursive)
{
    FTSENT *entry = tree ? fts_read(tree) : NULL;

    if (entry && entry->fts_info == FTS_D && entry->fts_level > 0 && !recursive)
        fts_set(tree, entry, FTS_SKIP);
    return entry;
}

static bool has_arrived(const FTSENT *entry, struct timespec began)
{
    struct timespec changed = entry->fts_statp->st_ctim;

    return changed.tv_sec != began.tv_sec ? changed.tv_sec > began.tv_sec
                                          : changed.tv_nsec >= began.tv_nsec;
}

void rpki_destination_undo(const rpki_destination_t *destination)
{
    apr_pool_t *pool = destination->pool;
    apr_pool_t *scratch = rpki_pool_create(pool);
    FTS *tree = open_tree(destination->path, pool);

    for (const FTSENT *entry; (entry = next_entry(tree, destination->recursive));) {
        if (entry->fts_info == FTS_F && has_arrived(entry, destination->began))
            unlink(entry->fts_path);
        else if (entry->fts_info == FTS_DP)
            rmdir(entry->fts_path); /* only if it is empty */
    }
    tree = open_tree(destination->replaced, pool);
    for (const FTSENT *entry; (entry = next_entry(tree, true)); apr_pool_clear(scratch)) {
        const char *home = apr_pstrcat(scratch, destination->path,
                                       entry->fts_path + strlen(destination->replaced), NULL);

        if (entry->fts_info == FTS_F && make_parents(home, scratch) == 0)
            rename(entry->fts_path, home);
    }
}

static int try_access(const char *path, int mode)
{
    return faccessat(AT_FDCWD, path, mode, AT_EACCESS) != 0 && rpki_is_local_cause(errno) ? errno
                                                                                          : 0;
}

static int find_closed(const rpki_destination_t *destination)
{
    apr_pool_t *pool = destination->pool;
    FTS *tree = open_tree(destination->path, pool);
    char *nearest = apr_pstrdup(pool, destination->path);

    while (access(nearest, F_OK) != 0 && strlen(nearest) > 1)
        nearest = dirname(nearest);

    /* A file in the way is the certificate's doing. */
    int cause = try_access(apr_pstrcat(pool, nearest, "/", NULL), W_OK | X_OK);
    for (const FTSENT *entry; cause == 0 && (entry = next_entry(tree, destination->recursive));)
        cause = try_access(entry->fts_path, entry->fts_info == FTS_F ? R_OK : R_OK | W_OK | X_OK);
    return cause;
}

static int try_writing(const char *folder, size_t room, apr_pool_t *pool)
{
    char *path = apr_pstrcat(pool, folder, "/.XXXXXX", NULL);
    struct statvfs disk;
    struct rlimit limit;

    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < room)
        return EFBIG;
    if (statvfs(folder, &disk) == 0 && disk.f_files > 0 && disk.f_favail < FEW_INODES)
        return ENOSPC;

    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        return rpki_is_local_cause(errno) ? errno : 0;
    unlink(path);

    int cause = posix_fallocate(descriptor, 0, (off_t)room);
    if (cause == 0 && fsync(descriptor) != 0)
        cause = errno;
    close(descriptor);
    return rpki_is_local_cause(cause) ? cause : 0;
}

int rpki_destination_confirm(const rpki_destination_t *destination, int claim, size_t room)
{
    if (claim == EACCES || claim == EPERM || claim == EROFS)
        return find_closed(destination);

    int cause = try_writing(destination->work, room, destination->pool);
    return cause != 0 ? cause : try_writing(destination->path, room, destination->pool);
}
