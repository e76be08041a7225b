#include "ca/state/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/text.h"

bool rpki_owner_named(const char *name, rpki_owner_t *owner, rpki_error_t *error)
{
    if (!name) {
        *owner = (rpki_owner_t){geteuid(), getegid()};
        return true;
    }
    const struct passwd *account = getpwnam(name);
    if (!account)
        return rpki_fail(error, "there is no user named \"%s\": give httpd's, such as www-data",
                         name);
    *owner = (rpki_owner_t){account->pw_uid, account->pw_gid};
    return true;
}

bool rpki_owner_of(const char *path, rpki_owner_t *owner, rpki_error_t *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return rpki_fail_system(error, errno, "cannot examine %s", path);
    *owner = (rpki_owner_t){status.st_uid, status.st_gid};
    return true;
}

const char *rpki_user_name(uid_t user, apr_pool_t *pool)
{
    const struct passwd *account = getpwuid(user);
    return account ? rpki_format(pool, "%s", account->pw_name) : rpki_format(pool, "%u", user);
}

bool rpki_become(rpki_owner_t owner, apr_pool_t *pool, rpki_error_t *error)
{
    if (geteuid() == owner.user)
        return true;
    const char *name = rpki_user_name(owner.user, pool);
    if (geteuid() != 0)
        return rpki_fail(error, "the store belongs to %s: run this as root", name);

    /* The directory's group may still be root's, after a chown that named only the user. */
    const struct passwd *account = getpwuid(owner.user);
    gid_t group = account && owner.group == 0 ? account->pw_gid : owner.group;
    if (initgroups(name, group) != 0 || setresgid(group, group, group) != 0 ||
        setresuid(owner.user, owner.user, owner.user) != 0)
        return rpki_fail_system(error, errno, "cannot become %s, who owns the store", name);
    return true;
}

bool rpki_become_owner_of(const char *directory, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_owner_t owner = {0};
    return geteuid() != 0 ||
           (rpki_owner_of(directory, &owner, error) && rpki_become(owner, pool, error));
}
