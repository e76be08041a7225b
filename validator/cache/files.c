#include "validator/cache/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

#include "lib/base/file.h"
#include "lib/base/text.h"

const char *rpki_cache_file_name(const rpki_hash_t *hash, apr_pool_t *pool)
{
    return rpki_hex(RPKI_BYTES_OF(hash->bytes), pool);
}

int rpki_cache_create(const rpki_directory_t *part, const char *name, int flags)
{
    flags |= O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;

    int descriptor = openat(part->descriptor, name, flags, DEFFILEMODE);
    int cause = errno;
    if (descriptor >= 0 || (cause != ELOOP && cause != ENXIO && cause != EACCES))
        return descriptor;
    if (unlinkat(part->descriptor, name, 0) == 0)
        return openat(part->descriptor, name, flags, DEFFILEMODE);
    errno = cause;
    return -1;
}

bool rpki_cache_write(const rpki_directory_t *part, const char *name, rpki_bytes_t contents)
{
    int descriptor = rpki_cache_create(part, name, O_WRONLY | O_TRUNC);

    if (descriptor < 0)
        return false;

    bool written = rpki_write_all(descriptor, contents);
    return close(descriptor) == 0 && written;
}

bool rpki_cache_replace(const rpki_directory_t *part, const char *name, rpki_bytes_t contents,
                        apr_pool_t *scratch)
{
    const char *temporary = apr_pstrcat(scratch, name, RPKI_CACHE_UNFINISHED, NULL);

    return rpki_cache_write(part, temporary, contents) &&
           renameat(part->descriptor, temporary, part->descriptor, name) == 0;
}

void rpki_cache_cannot_write(const rpki_directory_t *part, int cause, rpki_findings_t *findings)
{
    rpki_breach(findings, RPKI_RULE_CACHE_UNWRITABLE, "cannot write to %s: %s", part->path,
                apr_psprintf(findings->pool, "%pm", &cause));
}
