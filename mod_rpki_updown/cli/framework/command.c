#include "cli/framework/command.h"

#include <assert.h>
#include <string.h>

#include <apr_strings.h>

const rpki_command_t *rpki_command_at(rpki_command_set_t commands, size_t index)
{
    for (size_t i = 0; commands[i]; i++) {
        for (const rpki_command_t *command = commands[i]; command->name; command++) {
            if (index-- == 0)
                return command;
        }
    }
    return NULL;
}

static rpki_argument_t argument_from_word(char *word, apr_pool_t *pool)
{
    rpki_argument_t argument = {.optional = word[0] == '['};

    word[strcspn(word, "]")] = '\0';
    argument.spelling = word + argument.optional;
    argument.is_option = argument.spelling[0] == '-';
    if (!argument.is_option)
        return argument;

    while (strcmp(rpki_options[argument.option].name, argument.spelling + strlen("--")) != 0) {
        argument.option++;
        assert(argument.option < RPKI_OPTION_COUNT);
    }
    const char *placeholder = rpki_options[argument.option].placeholder;
    if (placeholder)
        argument.spelling = apr_pstrcat(pool, argument.spelling, " ", placeholder, NULL);
    return argument;
}

apr_array_header_t *rpki_command_arguments(const rpki_command_t *command, apr_pool_t *pool)
{
    apr_array_header_t *arguments = apr_array_make(pool, 8, sizeof(rpki_argument_t));
    char *state = NULL;

    for (char *word = apr_strtok(apr_pstrdup(pool, command->arguments), " ", &state); word;
         word = apr_strtok(NULL, " ", &state))
        APR_ARRAY_PUSH(arguments, rpki_argument_t) = argument_from_word(word, pool);
    return arguments;
}

bool rpki_call_require_option(const rpki_call_t *call)
{
    for (int option = 0; option < RPKI_OPTION_COUNT; option++) {
        if (option != RPKI_OPTION_DIRECTORY && call->options[option])
            return true;
    }
    return rpki_fail_code(call->error, RPKI_USAGE_ERROR, "'%s' needs an option, to say what to set",
                          call->command->name);
}

bool rpki_command_in_group(const rpki_command_t *command, const char *group)
{
    size_t length = strlen(group);

    return strncmp(command->name, group, length) == 0 && command->name[length] == ' ';
}
