#include "validator/command/command_line.h"

#include <getopt.h>
#include <string.h>

#include <apr_strings.h>

#include "lib/base/spelling.h"
#include "lib/base/text.h"

#define BAD_USAGE(invocation, ...) rpki_fail_code((invocation)->error, RPKI_BAD_USAGE, __VA_ARGS__)
#define ANCHORS "(--tal FILE|DIR | --ta FILE)... --repository DIR"

enum {
    FIRST_LONG_OPTION = 256, /* getopt_long's values for them follow the letters */
    HELP_COLUMN = 27
};

static const rpki_subcommand_t subcommands[] = {
    {"run", rpki_command_run, RPKI_FLAG_TAL, RPKI_FLAG_ALLOW_PRIVATE_HOSTS, NULL,
     ANCHORS " [OPTION]...", "Validate a mirror from the top down, and write its payloads",
     "--tal /etc/tals --repository mirror --format json --output rpki.json"},
    {"serve", rpki_command_serve, RPKI_FLAG_TAL, RPKI_FLAG_RTR_ON_STOP, NULL,
     ANCHORS " [OPTION]...", "Keep validating, and serve the payloads over RTR and HTTP",
     "--tal /etc/tals --repository mirror --rrdp --sync --rtr 127.0.0.1:3323"},
    {"validity", rpki_command_validity, RPKI_FLAG_JSON, RPKI_FLAG_ALLOW_PRIVATE_HOSTS,
     "an ASN and a PREFIX", "(" ANCHORS " [OPTION]... | --payloads FILE) ASN PREFIX",
     "Say whether a route is valid, and if not, why",
     "--tal /etc/tals --repository mirror AS64496 192.0.2.0/24"},
    {"check", rpki_command_check, RPKI_FLAG_TAL, RPKI_FLAG_CACHE, "a FILE",
     ANCHORS " [OPTION]... FILE|URI...", "Show an object's certification path, and where it fails",
     "--tal /etc/tals --repository mirror mirror/rpki.example/repo/a.roa"},
    {"show", rpki_command_show, RPKI_FLAG_JSON, RPKI_FLAG_JSON, "a FILE", "[--json] FILE...",
     "Decode objects in DER or PEM, without validating them", "mirror/rpki.example/repo/a.roa"},
    {"rules", rpki_command_rules, RPKI_FLAG_JSON, RPKI_FLAG_JSON, NULL, "[--json]",
     "List the rules, with their severities and citations", "--json"},
};

static bool refuse_flag(const rpki_invocation_t *invocation, const char *word)
{
    const char *name = word + strspn(word, "-");

    name = apr_pstrndup(invocation->pool, name, strcspn(name, "="));
    for (int mistakes = 0; mistakes <= RPKI_MAX_TYPING_MISTAKES; mistakes++) {
        for (rpki_flag_t flag = 0; flag < RPKI_FLAG_COUNT; flag++) {
            if (rpki_is_misspelling(name, rpki_flags[flag].name, mistakes))
                return BAD_USAGE(invocation, "there is no option %s; did you mean --%s?", word,
                                 rpki_flags[flag].name);
        }
    }
    return BAD_USAGE(invocation, "there is no option %s", word);
}

static bool take_flag(rpki_invocation_t *invocation, int found, const char *word)
{
    if (found == ':')
        return BAD_USAGE(invocation, "%s needs %s", word,
                         rpki_flags[optopt - FIRST_LONG_OPTION].placeholder);
    if (found == '?' && optopt > 0 && optopt < FIRST_LONG_OPTION)
        return BAD_USAGE(invocation, "there is no option -%c", optopt);
    if (found == '?')
        return refuse_flag(invocation, word);

    rpki_flag_t flag = found == 'h' ? RPKI_FLAG_HELP : (rpki_flag_t)(found - FIRST_LONG_OPTION);
    bool repeats = flag == RPKI_FLAG_TAL || flag == RPKI_FLAG_TA || flag == RPKI_FLAG_ALLOW ||
                   flag == RPKI_FLAG_RTR || flag == RPKI_FLAG_HTTP;
    if (optarg && optarg[0] == '\0')
        return BAD_USAGE(invocation, "--%s needs %s", rpki_flags[flag].name,
                         rpki_flags[flag].placeholder);
    if (optarg && !repeats && invocation->flags[flag] &&
        strcmp(optarg, invocation->flags[flag]) != 0)
        return BAD_USAGE(invocation, "--%s is given twice; give it once", rpki_flags[flag].name);
    invocation->flags[flag] = optarg ? optarg : "";
    APR_ARRAY_PUSH(invocation->given, rpki_given_flag_t) =
        (rpki_given_flag_t){flag, invocation->flags[flag]};
    return true;
}

static void take_word(rpki_invocation_t *invocation, const char *word, const char **name)
{
    if (*name)
        APR_ARRAY_PUSH(invocation->files, const char *) = word;
    else if (strcmp(word, "help") == 0)
        invocation->flags[RPKI_FLAG_HELP] = "";
    else
        *name = word;
}

/* Reads on after a mistake, so that the subcommand is known and its usage can be shown. */
static bool take_words(int argc, char **argv, rpki_invocation_t *invocation, const char **name)
{
    struct option table[RPKI_FLAG_COUNT + 1] = {{0}};
    bool understood = true;

    for (int i = 0; i < RPKI_FLAG_COUNT; i++)
        table[i] = (struct option){rpki_flags[i].name, rpki_flags[i].placeholder != NULL, NULL,
                                   FIRST_LONG_OPTION + i};
    /* The leading '-' has what is not an option handed over in order, as 1. */
    for (int found; (found = getopt_long(argc, argv, "-:h", table, NULL)) != -1;) {
        if (found == 1)
            take_word(invocation, optarg, name);
        else if (understood)
            understood = take_flag(invocation, found, argv[optind - 1]);
    }
    for (int i = optind; i < argc; i++)
        take_word(invocation, argv[i], name);
    return understood;
}

static const rpki_subcommand_t *find_subcommand(const char *name, int mistakes)
{
    for (size_t i = 0; i < RPKI_COUNT(subcommands); i++) {
        if (rpki_is_misspelling(name, subcommands[i].name, mistakes))
            return &subcommands[i];
    }
    return NULL;
}

static bool refuse_subcommand(const rpki_invocation_t *invocation, const char *name)
{
    for (int mistakes = 1; mistakes <= RPKI_MAX_TYPING_MISTAKES; mistakes++) {
        const rpki_subcommand_t *near = find_subcommand(name, mistakes);

        if (near)
            return BAD_USAGE(invocation, "there is no command '%s'; did you mean '%s'?", name,
                             near->name);
    }
    return BAD_USAGE(invocation, "there is no command '%s'", name);
}

static bool check_arguments(const rpki_invocation_t *invocation, const rpki_subcommand_t *command)
{
    for (rpki_flag_t flag = 0; flag < RPKI_FLAG_COUNT; flag++) {
        if (invocation->flags[flag] && (flag < command->first_flag || flag > command->last_flag))
            return BAD_USAGE(invocation, "'%s' does not take --%s", command->name,
                             rpki_flags[flag].name);
    }
    if (command->operands && invocation->files->nelts == 0)
        return BAD_USAGE(invocation, "'%s' needs %s", command->name, command->operands);
    if (!command->operands && invocation->files->nelts > 0)
        return BAD_USAGE(invocation, "'%s' is one argument too many",
                         APR_ARRAY_IDX(invocation->files, 0, const char *));
    return true;
}

bool rpki_invocation_parse(int argc, char **argv, rpki_invocation_t *invocation,
                           const rpki_subcommand_t **subcommand)
{
    const char *name = NULL;

    invocation->given = apr_array_make(invocation->pool, argc, sizeof(rpki_given_flag_t));
    invocation->files = apr_array_make(invocation->pool, argc, sizeof(const char *));

    bool understood = take_words(argc, argv, invocation, &name);
    *subcommand = name ? find_subcommand(name, 0) : NULL;
    if (name && !*subcommand)
        return refuse_subcommand(invocation, name);
    if (!understood || invocation->flags[RPKI_FLAG_HELP] || invocation->flags[RPKI_FLAG_VERSION])
        return understood;
    return *subcommand ? check_arguments(invocation, *subcommand)
                       : BAD_USAGE(invocation, "a command is needed");
}

static void print_flags(rpki_flag_t first, rpki_flag_t last)
{
    puts("\nOptions:");
    for (rpki_flag_t flag = first; flag <= last; flag++) {
        const char *placeholder = rpki_flags[flag].placeholder;
        int column = printf("  --%s %s", rpki_flags[flag].name, placeholder ? placeholder : "");

        printf("%*s%s\n", HELP_COLUMN - column, "", rpki_flags[flag].help);
    }
}

void rpki_print_usage(const rpki_subcommand_t *subcommand, FILE *stream)
{
    if (subcommand) {
        fprintf(stream, "Usage: rpki-validator %s %s\nExample: rpki-validator %s %s\n",
                subcommand->name, subcommand->synopsis, subcommand->name, subcommand->example);
        return;
    }
    fputs("Usage: rpki-validator COMMAND [ARGUMENT]...\n\nCommands:\n", stream);
    for (size_t i = 0; i < RPKI_COUNT(subcommands); i++)
        fprintf(stream, "  %-9s %s\n", subcommands[i].name, subcommands[i].summary);
    fputs("\n'rpki-validator COMMAND --help' gives a command's options and an example.\n", stream);
}

void rpki_print_help(const rpki_subcommand_t *subcommand)
{
    printf("%s.\n\n", subcommand ? subcommand->summary : "Validate the RPKI as a relying party");
    rpki_print_usage(subcommand, stdout);
    if (subcommand) {
        print_flags(subcommand->first_flag, subcommand->last_flag);
        return;
    }
    print_flags(RPKI_FLAG_HELP, RPKI_FLAG_VERSION);
    puts("\nExit status: 0; 1 if a trust anchor failed (run, validity), or a file is invalid\n"
         "(check) or undecodable (show); 2 for a mistake in the command line or in I/O.");
}
