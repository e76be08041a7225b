/* The subcommands of rpki-validator, and the options that they take. */
#ifndef RPKI_VALIDATOR_COMMAND_H
#define RPKI_VALIDATOR_COMMAND_H

#include <apr_tables.h>

#include "lib/base/error.h"

typedef enum {
    RPKI_EXIT_VALID,
    RPKI_EXIT_INVALID,
    RPKI_EXIT_TROUBLE /* usage or I/O */
} rpki_exit_t;

enum {
    RPKI_BAD_USAGE = -64 /* the code of an error in the command line */
};

/* In the order of the help. */
typedef enum {
    RPKI_FLAG_TAL,
    RPKI_FLAG_TA,
    RPKI_FLAG_REPOSITORY,
    RPKI_FLAG_TIME,
    RPKI_FLAG_PROFILE,
    RPKI_FLAG_STRICT,
    RPKI_FLAG_ALLOW,
    RPKI_FLAG_MAX_DEPTH,
    RPKI_FLAG_JOBS,
    RPKI_FLAG_FORMAT,
    RPKI_FLAG_OUTPUT,
    RPKI_FLAG_REPORT,
    RPKI_FLAG_METRICS,
    RPKI_FLAG_SLURM,
    RPKI_FLAG_CACHE,
    RPKI_FLAG_SYNC,
    RPKI_FLAG_SYNC_JOBS,
    RPKI_FLAG_SYNC_TIMEOUT,
    RPKI_FLAG_SYNC_DEADLINE,
    RPKI_FLAG_SYNC_MAX_SIZE,
    RPKI_FLAG_RSYNC_PROGRAM,
    RPKI_FLAG_ALLOW_PRIVATE_HOSTS,
    RPKI_FLAG_JSON,
    RPKI_FLAG_HELP,
    RPKI_FLAG_VERSION,
    RPKI_FLAG_COUNT
} rpki_flag_t;

typedef struct {
    rpki_flag_t flag;
    const char *value; /* "" for an option that takes none */
} rpki_given_flag_t;

/* One run of one subcommand. */
typedef struct {
    const char *flags[RPKI_FLAG_COUNT]; /* the last value of each, or NULL */
    apr_array_header_t *given;          /* of rpki_given_flag_t: all of them, in order */
    apr_array_header_t *files;          /* of const char * */
    apr_pool_t *pool;
    rpki_error_t *error; /* filled in with RPKI_EXIT_TROUBLE, unless it has been printed */
} rpki_invocation_t;

rpki_exit_t rpki_command_run(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_check(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_show(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_rules(const rpki_invocation_t *invocation);

#endif
