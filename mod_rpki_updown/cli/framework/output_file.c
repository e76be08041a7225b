#include "cli/framework/output_file.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"

RPKI_OWNABLE(FILE, fclose)

bool rpki_output_file_open(const char *path, rpki_output_file_t *file, apr_pool_t *pool,
                           rpki_error_t *error)
{
    file->path = path;
    file->stream = strcmp(path, "-") == 0 ? stdout : rpki_own_FILE(pool, fopen(path, "ae"));
    return file->stream || rpki_fail_system(error, errno, "cannot write %s", path);
}

bool rpki_output_file_write(const rpki_output_file_t *file, rpki_bytes_t contents,
                            rpki_error_t *error)
{
    int descriptor = fileno(file->stream);
    struct stat status;
    bool replacing =
        file->stream != stdout && fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);

    if (fflush(stdout) == 0 && (!replacing || ftruncate(descriptor, 0) == 0) &&
        rpki_write_all(descriptor, contents) && (!replacing || fsync(descriptor) == 0))
        return true;
    rpki_fail_system(error, errno, "cannot write %s", file->path);
    if (replacing && ftruncate(descriptor, 0) != 0)
        rpki_fail_within(error, "the file is incomplete");
    return false;
}
