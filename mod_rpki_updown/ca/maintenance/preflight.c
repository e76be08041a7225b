#include "ca/maintenance/preflight.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ca/issuing/class_keys.h"
#include "ca/state/ca_internal.h"
#include "ca/state/privileges.h"
#include "ca/state/signer_process.h"
#include "ca/state/transaction.h"
#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

/* Start-up does not wait long for a store that is only busy. */
enum {
    STORE_TIMEOUT = 2
};

static bool check_owner(const rpki_ca_t *ca, const char *path, uid_t user, apr_pool_t *pool,
                        rpki_error_t *error)
{
    rpki_owner_t owner;
    if (!rpki_owner_of(path, &owner, error))
        return access(path, F_OK) != 0 && errno == ENOENT; /* logs and trees come and go */
    if (owner.user == user)
        return true;
    const char *name = rpki_user_name(user, pool);
    return rpki_fail(error, "%s belongs to %s, but httpd runs as %s: run `chown -R %s: %s %s`",
                     path, rpki_user_name(owner.user, pool), name, name, ca->store_directory,
                     ca->publish_directory);
}

static bool check_owners_in(const rpki_ca_t *ca, const char *path, uid_t user, apr_pool_t *pool,
                            rpki_error_t *error)
{
    DIR *directory = opendir(path);
    if (!directory)
        return rpki_fail_system(error, errno, "cannot read %s (make it, owned by %s)", path,
                                rpki_user_name(user, pool));
    bool owned = check_owner(ca, path, user, pool, error);
    for (const struct dirent *entry; owned && (entry = readdir(directory));) {
        if (entry->d_name[0] != '.' && strcmp(entry->d_name, "lost+found") != 0)
            owned =
                check_owner(ca, rpki_format(pool, "%s/%s", path, entry->d_name), user, pool, error);
    }
    closedir(directory);
    return owned;
}

static bool check_keys(const rpki_tx_t *tx, void *context)
{
    (void)context;
    if (rpki_require_all_keys(tx))
        return true;
    tx->error->code = RPKI_STORE_UNUSABLE;
    return false;
}

static bool inspect_store(rpki_ca_t *ca, rpki_owner_t owner, apr_pool_t *pool, rpki_error_t *error)
{
    if (!rpki_ca_fork_signer(ca, &(rpki_signer_powers_t){0}, pool, error) ||
        !rpki_become(owner, pool, error))
        return false;
    if (access(ca->store_directory, R_OK | W_OK | X_OK) != 0 ||
        access(ca->publish_directory, R_OK | W_OK | X_OK) != 0)
        return rpki_fail_system(error, errno,
                                "%s cannot write to db and publish in %s (check their modes, and "
                                "`chmod o+x` the directories above them)",
                                rpki_user_name(owner.user, pool), ca->directory);
    ca->service = NULL; /* a configuration that is only being tested must not be recorded */
    ca->store = rpki_store_attach(ca->store_directory, STORE_TIMEOUT, pool);
    return rpki_transact(ca, check_keys, NULL, pool, error) || error->code != RPKI_STORE_UNUSABLE;
}

/* The child writes the reason for a failure to the pipe, and nothing on success. */
static bool inspect_store_as(rpki_ca_t *ca, rpki_owner_t owner, apr_pool_t *pool,
                             rpki_error_t *error)
{
    int ends[2];
    if (pipe(ends) != 0)
        return rpki_fail_system(error, errno, "cannot make a pipe");
    pid_t process = fork();
    if (process == 0) {
        apr_pool_t *scratch = rpki_pool_create(pool);
        if (!inspect_store(ca, owner, scratch, error))
            rpki_write_all(ends[1], rpki_bytes_from_text(error->message));
        apr_pool_destroy(scratch);
        _exit(0);
    }
    int cause = errno;
    close(ends[1]);
    char reason[RPKI_ERROR_SIZE] = "";
    ssize_t size;
    do
        size = read(ends[0], reason, sizeof reason - 1);
    while (size < 0 && errno == EINTR);
    close(ends[0]);
    if (process < 0)
        return rpki_fail_system(error, cause, "cannot start a process to check the store");
    waitpid(process, NULL, 0);
    return size <= 0 || rpki_fail(error, "%s", reason);
}

bool rpki_ca_preflight(rpki_ca_t *ca, uid_t user, gid_t group, apr_pool_t *pool,
                       rpki_error_t *error)
{
    rpki_owner_t owner = {user, group};
    if (geteuid() != 0) /* httpd then ignores its User directive */
        owner = (rpki_owner_t){geteuid(), getegid()};
    if (!check_owners_in(ca, ca->store_directory, owner.user, pool, error) ||
        !check_owners_in(ca, ca->publish_directory, owner.user, pool, error))
        return false;
    return inspect_store_as(ca, owner, pool, error);
}
