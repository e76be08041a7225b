#include "validator/command/command_line.h"

#include <getopt.h>
#include <stdarg.h>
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
    {"run", rpki_command_run, RPKI_FLAG_TAL, RPKI_FLAG_ALLOW_PRIVATE_HOSTS, false,
     ANCHORS " [OPTION]...", "Validate a mirror from the top down, and write its payloads",
     "--tal /etc/tals --repository mirror --format json --output rpki.json"},
    {"check", rpki_command_check, RPKI_FLAG_TAL, RPKI_FLAG_JOBS, true,
     ANCHORS " [OPTION]... FILE|URI...", "Show an object's certification path, and where it fails",
     "--tal /etc/tals --repository mirror mirror/rpki.example/repo/a.roa"},
    {"show", rpki_command_show, RPKI_FLAG_JSON, RPKI_FLAG_JSON, true, "[--json] FILE...",
     "Decode objects in DER or PEM, without validating them", "mirror/rpki.example/repo/a.roa"},
    {"rules", rpki_command_rules, RPKI_FLAG_JSON, RPKI_FLAG_JSON, false, "[--json]",
     "List the rules, with their severities and citations", "--json"},
};

static const struct {
    const char *name;
    const char *placeholder; /* of its value; NULL if it takes none */
    const char *help;
} flags[RPKI_FLAG_COUNT] = {
    [RPKI_FLAG_TAL] = {"tal", "FILE|DIR", "a trust anchor locator, or each *.tal in DIR"},
    [RPKI_FLAG_TA] = {"ta", "FILE", "a trust anchor's certificate, or its information"},
    [RPKI_FLAG_REPOSITORY] = {"repository", "DIR",
                              "the mirror: rsync://HOST/PATH is DIR/HOST/PATH"},
    [RPKI_FLAG_TIME] = {"time", "TIME", "validate at this RFC 3339 time (default: now)"},
    [RPKI_FLAG_PROFILE] = {"profile", "rfc|draft", "today's RFCs (default), or draft-10 of 2008"},
    [RPKI_FLAG_STRICT] = {"strict", NULL, "make every breach of a MUST an error"},
    [RPKI_FLAG_ALLOW] = {"allow", "RULE", "make this rule a warning; may be repeated"},
    [RPKI_FLAG_MAX_DEPTH] = {"max-depth", "N", "levels of CAs below a trust anchor (default: 32)"},
    [RPKI_FLAG_JOBS] = {"jobs", "N", "threads (default: one for each core)"},
    [RPKI_FLAG_FORMAT] = {"format", "FORMAT", "csv (default), json, bird or openbgpd"},
    [RPKI_FLAG_OUTPUT] = {"output", "FILE", "replace this file (default: standard output)"},
    [RPKI_FLAG_REPORT] = {"report", "FILE", "write a line of JSON for each object"},
    [RPKI_FLAG_METRICS] = {"metrics", "FILE", "write the run's figures for Prometheus"},
    [RPKI_FLAG_SLURM] = {"slurm", "FILE", "apply local filters and assertions (RFC 8416)"},
    [RPKI_FLAG_CACHE] = {"cache", "DIR", "keep and use each point's last good copy"},
    [RPKI_FLAG_SYNC] = {"sync", NULL, "fetch into the mirror with rsync"},
    [RPKI_FLAG_SYNC_JOBS] = {"sync-jobs", "N", "modules fetched at once (default: 16)"},
    [RPKI_FLAG_SYNC_TIMEOUT] = {"sync-timeout", "DURATION", "for one module (default: 15m)"},
    [RPKI_FLAG_SYNC_DEADLINE] = {"sync-deadline", "DURATION", "for all modules (default: 1h)"},
    [RPKI_FLAG_SYNC_MAX_SIZE] = {"sync-max-size", "SIZE", "of one module (default: 4G)"},
    [RPKI_FLAG_RSYNC_PROGRAM] = {"rsync-program", "FILE", "the program to run (default: rsync)"},
    [RPKI_FLAG_ALLOW_PRIVATE_HOSTS] = {"allow-private-hosts", NULL,
                                       "also fetch from loopback and private addresses"},
    [RPKI_FLAG_JSON] = {"json", NULL, "print a line of JSON for each"},
    [RPKI_FLAG_HELP] = {"help", NULL, "explain a command; also -h"},
    [RPKI_FLAG_VERSION] = {"version", NULL, "print the version"},
};

const char *rpki_flag_name(rpki_flag_t flag)
{
    return flags[flag].name;
}

static bool refuse_flag(const rpki_invocation_t *invocation, const char *word)
{
    const char *name = word + strspn(word, "-");

    name = apr_pstrndup(invocation->pool, name, strcspn(name, "="));
    for (int mistakes = 0; mistakes <= RPKI_MAX_TYPING_MISTAKES; mistakes++) {
        for (rpki_flag_t flag = 0; flag < RPKI_FLAG_COUNT; flag++) {
            if (rpki_is_misspelling(name, flags[flag].name, mistakes))
                return BAD_USAGE(invocation, "there is no option %s; did you mean --%s?", word,
                                 flags[flag].name);
        }
    }
    return BAD_USAGE(invocation, "there is no option %s", word);
}

static bool take_flag(rpki_invocation_t *invocation, int found, const char *word)
{
    if (found == ':')
        return BAD_USAGE(invocation, "%s needs %s", word,
                         flags[optopt - FIRST_LONG_OPTION].placeholder);
    if (found == '?' && optopt > 0 && optopt < FIRST_LONG_OPTION)
        return BAD_USAGE(invocation, "there is no option -%c", optopt);
    if (found == '?')
        return refuse_flag(invocation, word);

    rpki_flag_t flag = found == 'h' ? RPKI_FLAG_HELP : (rpki_flag_t)(found - FIRST_LONG_OPTION);
    bool repeats = flag == RPKI_FLAG_TAL || flag == RPKI_FLAG_TA || flag == RPKI_FLAG_ALLOW;
    if (optarg && optarg[0] == '\0')
        return BAD_USAGE(invocation, "--%s needs %s", flags[flag].name, flags[flag].placeholder);
    if (optarg && !repeats && invocation->flags[flag] &&
        strcmp(optarg, invocation->flags[flag]) != 0)
        return BAD_USAGE(invocation, "--%s is given twice; give it once", flags[flag].name);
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
        table[i] = (struct option){flags[i].name, flags[i].placeholder != NULL, NULL,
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
                             flags[flag].name);
    }
    if (command->takes_files && invocation->files->nelts == 0)
        return BAD_USAGE(invocation, "'%s' needs a FILE", command->name);
    if (!command->takes_files && invocation->files->nelts > 0)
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
        const char *placeholder = flags[flag].placeholder;
        int column = printf("  --%s %s", flags[flag].name, placeholder ? placeholder : "");

        printf("%*s%s\n", HELP_COLUMN - column, "", flags[flag].help);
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
        fprintf(stream, "  %-7s %s\n", subcommands[i].name, subcommands[i].summary);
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
    puts("\nExit status: 0; 1 if a trust anchor failed (run), or a file is invalid (check) or\n"
         "undecodable (show); 2 for a mistake in the command line or a failure of I/O.");
}

void rpki_complain(apr_pool_t *pool, const char *format, ...)
{
    rpki_buffer_t message = {.pool = pool};
    va_list values;

    va_start(values, format);
    rpki_buffer_vprintf(&message, format, values);
    va_end(values);
    fprintf(stderr, "rpki-validator: %s\n", rpki_printable(rpki_buffer_text(&message), pool));
}
