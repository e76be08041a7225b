/* What --help prints, all of it from the tables of commands and options. */
#ifndef RPKI_CLI_HELP_H
#define RPKI_CLI_HELP_H

#include <stdio.h>

#include "cli/framework/command.h"

/* Lists the commands whose first word is `group`, or all if that is NULL. */
void rpki_help_overview(rpki_command_set_t commands, const char *group);

void rpki_help_command(const rpki_command_t *command, apr_pool_t *pool);

/* Only the synopsis and the example. */
void rpki_help_usage(FILE *stream, const rpki_command_t *command, apr_pool_t *pool);

#endif
