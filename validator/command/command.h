/* The subcommands of rpki-validator, and what each is given. */
#ifndef RPKI_VALIDATOR_COMMAND_H
#define RPKI_VALIDATOR_COMMAND_H

#include <apr_tables.h>

#include "lib/base/error.h"
#include "validator/command/flags.h"

typedef enum {
    RPKI_EXIT_VALID,
    RPKI_EXIT_INVALID,
    RPKI_EXIT_TROUBLE /* usage or I/O */
} rpki_exit_t;

enum {
    RPKI_BAD_USAGE = -64 /* the code of an error in the command line */
};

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
    bool tolerates_bad_anchors;
} rpki_invocation_t;

rpki_exit_t rpki_command_run(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_serve(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_validity(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_check(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_show(const rpki_invocation_t *invocation);
rpki_exit_t rpki_command_rules(const rpki_invocation_t *invocation);

#endif
