#include "ca/keys/key_files.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "ca/keys/key_pair.h"
#include "ca/keys/token_login.h"
#include "lib/base/file.h"
#include "lib/base/text.h"

#define PRIVATE ".key"
#define REFERENCE ".ref"

bool rpki_is_key_name(const char *name)
{
    size_t length = 0;
    while (apr_isalnum(name[length]))
        length++;
    return name[length] == '\0' && length > 0 && length <= RPKI_MAX_KEY_NAME;
}

bool rpki_is_key_reference(rpki_bytes_t contents)
{
    size_t size = strlen(RPKI_TOKEN_SCHEME);
    return contents.size >= size &&
           strncasecmp((const char *)contents.data, RPKI_TOKEN_SCHEME, size) == 0;
}

bool rpki_key_file_is_note(const char *file)
{
    return strncmp(file, RPKI_PIN_REFUSED, strlen(RPKI_PIN_REFUSED)) == 0;
}

static const char *path_of(const char *directory, const char *name, const char *suffix,
                           apr_pool_t *pool)
{
    return rpki_format(pool, "%s/%s%s", directory, name, suffix);
}

uint64_t rpki_key_file_version(const char *directory, const char *name, apr_pool_t *pool)
{
    struct stat status;
    if (stat(path_of(directory, name, PRIVATE, pool), &status) != 0 &&
        stat(path_of(directory, name, REFERENCE, pool), &status) != 0)
        return 0;
    uint64_t changed = (uint64_t)status.st_ctim.tv_sec << 30 | (uint64_t)status.st_ctim.tv_nsec;
    return (changed ^ status.st_ino << 32) << 1 | 1;
}

static bool fail_unreadable(const char *directory, int cause, rpki_error_t *error)
{
    rpki_fail_system(error, cause, "cannot read the private keys in %s (%s)", directory,
                     cause == EACCES ? "run this as their owner, normally root"
                                     : "put them back from a backup");
    error->code = cause;
    return false;
}

bool rpki_key_file_read(const char *directory, const char *name, rpki_bytes_t *contents,
                        apr_pool_t *pool, rpki_error_t *error)
{
    static const char *const suffixes[] = {PRIVATE, REFERENCE};
    if (access(directory, R_OK | X_OK) != 0)
        return fail_unreadable(directory, errno, error);
    for (size_t i = 0; i < RPKI_COUNT(suffixes); i++) {
        if (rpki_file_read(path_of(directory, name, suffixes[i], pool), RPKI_MAX_KEY_FILE_SIZE,
                           contents, pool, error)) {
            rpki_wipe_with(pool, *contents);
            return true;
        }
        if (error->code != ENOENT)
            return false;
    }
    *contents = (rpki_bytes_t){0};
    return true;
}

static bool remove_file(const char *path, rpki_error_t *error)
{
    if (access(path, F_OK) != 0 && errno == ENOENT)
        return true;
    return rpki_remove_tree(path, error) && rpki_file_sync_name(path, error);
}

bool rpki_key_file_write(const char *directory, const char *name, rpki_bytes_t contents,
                         apr_pool_t *pool, rpki_error_t *error)
{
    const char *private = path_of(directory, name, PRIVATE, pool);
    if (!rpki_is_key_reference(contents))
        return rpki_file_replace(private, contents, 0600, pool, error);
    return rpki_file_replace(path_of(directory, name, REFERENCE, pool), contents, 0600, pool,
                             error) &&
           remove_file(private, error);
}

bool rpki_key_file_remove(const char *directory, const char *name, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return remove_file(path_of(directory, name, PRIVATE, pool), error) &&
           remove_file(path_of(directory, name, REFERENCE, pool), error);
}

bool rpki_key_file_next(const char *directory, const char **name, apr_pool_t *pool,
                        rpki_error_t *error)
{
    DIR *listing = opendir(directory);
    if (!listing)
        return fail_unreadable(directory, errno, error);
    char next[RPKI_MAX_KEY_NAME + 1] = "";
    for (struct dirent *entry; (entry = readdir(listing));) {
        char stem[sizeof entry->d_name];
        const char *suffix = strrchr(entry->d_name, '.');
        if (!suffix || (strcmp(suffix, PRIVATE) != 0 && strcmp(suffix, REFERENCE) != 0))
            continue;
        apr_cpystrn(stem, entry->d_name, (size_t)(suffix - entry->d_name) + 1);
        if (rpki_is_key_name(stem) && strcmp(stem, *name) > 0 && (!*next || strcmp(stem, next) < 0))
            apr_cpystrn(next, stem, sizeof next);
    }
    closedir(listing);
    *name = apr_pstrdup(pool, next);
    return true;
}
