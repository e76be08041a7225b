/* rpki-validator: the relying party. */
#include <errno.h>

#include <apr_general.h>

#include "lib/base/pool.h"
#include "validator/command/command_line.h"
#include "validator/report/complain.h"

static rpki_exit_t dispatch(const rpki_invocation_t *invocation,
                            const rpki_subcommand_t *subcommand)
{
    rpki_exit_t status = RPKI_EXIT_VALID;

    if (invocation->flags[RPKI_FLAG_VERSION])
        puts("rpki-validator " RPKI_VERSION);
    else if (invocation->flags[RPKI_FLAG_HELP])
        rpki_print_help(subcommand);
    else
        status = subcommand->run(invocation);
    if (status != RPKI_EXIT_TROUBLE && (fflush(stdout) != 0 || ferror(stdout))) {
        rpki_fail_system(invocation->error, errno, "cannot write to standard output");
        return RPKI_EXIT_TROUBLE;
    }
    return status;
}

int main(int argc, char **argv)
{
    const rpki_subcommand_t *subcommand = NULL;
    rpki_error_t error = {0};

    if (apr_initialize() != APR_SUCCESS) {
        fputs("rpki-validator: cannot initialise APR\n", stderr);
        return RPKI_EXIT_TROUBLE;
    }

    rpki_invocation_t invocation = {.pool = rpki_pool_create(NULL), .error = &error};
    rpki_exit_t status = rpki_invocation_parse(argc, argv, &invocation, &subcommand)
                             ? dispatch(&invocation, subcommand)
                             : RPKI_EXIT_TROUBLE;
    if (status == RPKI_EXIT_TROUBLE && error.message[0] != '\0')
        rpki_complain(invocation.pool, "%s", error.message);
    if (status == RPKI_EXIT_TROUBLE && error.code == RPKI_BAD_USAGE)
        rpki_print_usage(subcommand, stderr);
    apr_pool_destroy(invocation.pool);
    apr_terminate();
    return (int)status;
}
