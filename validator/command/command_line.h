/* From argv to an invocation, and the help, both from one table of subcommands and one of options.
 */
#ifndef RPKI_VALIDATOR_COMMAND_LINE_H
#define RPKI_VALIDATOR_COMMAND_LINE_H

#include <stdio.h>

#include "validator/command/command.h"

typedef struct {
    const char *name;
    rpki_exit_t (*run)(const rpki_invocation_t *invocation);
    rpki_flag_t first_flag; /* it takes those from this one to the last */
    rpki_flag_t last_flag;
    const char *operands; /* what it needs after its name, or NULL */
    const char *synopsis;
    const char *summary;
    const char *example;
} rpki_subcommand_t;

/* The subcommand is set once it is recognised. With --help or --version it may stay NULL. */
bool rpki_invocation_parse(int argc, char **argv, rpki_invocation_t *invocation,
                           const rpki_subcommand_t **subcommand);

/* Of one subcommand, or with NULL of the program. */
void rpki_print_help(const rpki_subcommand_t *subcommand);
void rpki_print_usage(const rpki_subcommand_t *subcommand, FILE *stream);

#endif
