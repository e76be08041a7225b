/* From argv to a call of one command. */
#ifndef RPKI_CLI_COMMAND_LINE_H
#define RPKI_CLI_COMMAND_LINE_H

#include "cli/framework/command.h"

/*
 * Options may stand anywhere. With --help or --version nothing is required, and `call->command`
 * may stay NULL; `group` is then the first word of a two-word command, or NULL. After a failure,
 * `call->command` is set if it was recognised.
 */
bool rpki_command_line_parse(rpki_command_set_t commands, int argc, char **argv, rpki_call_t *call,
                             const char **group);

#endif
