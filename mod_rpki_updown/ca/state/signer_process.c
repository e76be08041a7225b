#include "ca/state/signer_process.h"

#include <errno.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ca/state/ca_internal.h"
#include "ca/state/privileges.h"
#include "lib/base/pool.h"

/* A smart card can take minutes to make a key. */
enum {
    OPERATOR_SIGNER_TIMEOUT = 10 * RPKI_MINUTE
};

typedef struct {
    pid_t process;
    int door;
} own_signer_t;

void rpki_ca_run_signer(const rpki_ca_t *ca, const rpki_signer_powers_t *powers, int door,
                        apr_pool_t *pool, rpki_error_t *error)
{
    if (rpki_become_owner_of(ca->directory, pool, error))
        rpki_signer_serve(ca->key_directory, powers, door);
}

/* Closing would not be enough if a later fork of ours held the door too. */
static apr_status_t dismiss(void *data)
{
    const own_signer_t *signer = data;
    shutdown(signer->door, SHUT_RDWR);
    close(signer->door);
    while (waitpid(signer->process, NULL, 0) < 0 && errno == EINTR)
        continue;
    return APR_SUCCESS;
}

bool rpki_ca_fork_signer(rpki_ca_t *ca, const rpki_signer_powers_t *powers, apr_pool_t *pool,
                         rpki_error_t *error)
{
    rpki_door_t door;
    if (!rpki_door_create(&door, error))
        return false;
    pid_t process = fork();
    if (process == 0) {
        close(door.callers);
        rpki_ca_run_signer(ca, powers, door.signer, pool, error);
        _exit(1);
    }
    int cause = errno;
    close(door.signer);
    if (process < 0) {
        close(door.callers);
        return rpki_fail_system(error, cause, "cannot start the signer");
    }
    own_signer_t *signer = apr_palloc(pool, sizeof *signer);
    *signer = (own_signer_t){process, door.callers};
    rpki_pool_own(pool, signer, dismiss);
    ca->keyring = rpki_keyring_create(door.callers, OPERATOR_SIGNER_TIMEOUT, pool);
    ca->uses_all_cores = true;
    return true;
}
