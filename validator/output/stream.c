#include "validator/output/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>
#include <openssl/rand.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"

#define DESCRIPTORS "/proc/self/fd"

static apr_status_t abandon(void *data)
{
    rpki_stream_t *stream = data;
    if (stream->file && stream->file != stdout)
        fclose(stream->file);
    if (stream->temporary)
        unlink(stream->temporary);
    return APR_SUCCESS;
}

/* A file without a name leaves nothing behind if we are killed. Not every system has them. */
static FILE *open_unnamed(const char *beside, apr_pool_t *pool)
{
    if (access(DESCRIPTORS, X_OK) != 0)
        return NULL;
    int descriptor =
        open(dirname(apr_pstrdup(pool, beside)), O_TMPFILE | O_WRONLY | O_CLOEXEC, DEFFILEMODE);
    return descriptor < 0 ? NULL : fdopen(descriptor, "w");
}

/* A new file gets the umask's mode; a replacement keeps that of `old`, which a daemon may need. */
static FILE *open_beside(rpki_stream_t *stream, const struct stat *old, apr_pool_t *pool)
{
    char *target = realpath(stream->path, NULL);
    if (target)
        stream->path = apr_pstrdup(pool, target);
    free(target);

    unsigned nonce = 0;
    RAND_bytes((unsigned char *)&nonce, sizeof nonce);
    const char *temporary = rpki_format(pool, "%s.%08x.tmp", stream->path, nonce);
    FILE *file = open_unnamed(temporary, pool);
    if (file)
        stream->unnamed = rpki_format(pool, DESCRIPTORS "/%d", fileno(file));
    else
        file = fopen(temporary, "wxe");
    if (!file)
        return NULL;
    stream->temporary = temporary;
    if (old) {
        /* Only root can give a file away, so a refusal here is no failure. */
        if (fchown(fileno(file), old->st_uid, old->st_gid) != 0)
            errno = 0;
        fchmod(fileno(file), old->st_mode & ACCESSPERMS);
    }
    return file;
}

static bool is_same_file(const struct stat *file, int descriptor)
{
    struct stat other;
    return fstat(descriptor, &other) == 0 && other.st_dev == file->st_dev &&
           other.st_ino == file->st_ino;
}

rpki_stream_t *rpki_stream_open(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_stream_t *stream = rpki_pool_own(pool, apr_pcalloc(pool, sizeof *stream), abandon);
    if (!path || strcmp(path, "-") == 0) {
        *stream = (rpki_stream_t){.file = stdout, .path = "standard output"};
        return stream;
    }

    struct stat old;
    bool exists = stat(path, &old) == 0;
    stream->path = path;
    /* /dev/stdout may lead to a log file that the shell holds open, which must not be replaced. */
    if (exists && (!S_ISREG(old.st_mode) || is_same_file(&old, STDOUT_FILENO) ||
                   is_same_file(&old, STDERR_FILENO)))
        stream->file = fopen(path, "ae");
    else
        stream->file = open_beside(stream, exists ? &old : NULL, pool);
    if (!stream->file) {
        rpki_fail_system(error, errno, "cannot write %s", path);
        return NULL;
    }
    return stream;
}

bool rpki_stream_commit(rpki_stream_t *stream, rpki_error_t *error)
{
    bool written = fflush(stream->file) == 0 && !ferror(stream->file);
    if (written && stream->unnamed)
        written =
            linkat(AT_FDCWD, stream->unnamed, AT_FDCWD, stream->temporary, AT_SYMLINK_FOLLOW) == 0;
    if (written && stream->temporary)
        written = fsync(fileno(stream->file)) == 0 && rename(stream->temporary, stream->path) == 0;
    if (!written)
        return rpki_fail_system(error, errno ? errno : EIO, "cannot write %s", stream->path);
    stream->temporary = NULL;
    return true;
}
