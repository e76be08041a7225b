/* `rules`: prints the rule table. */
#include "validator/command/command.h"
#include "validator/command/configure.h"
#include "validator/report/report.h"

static const char *const level_names[] = {
    [RPKI_LEVEL_OFF] = "off",     [RPKI_LEVEL_WARNING] = "warning", [RPKI_LEVEL_STRICT] = "strict",
    [RPKI_LEVEL_ERROR] = "error", [RPKI_LEVEL_FIXED] = "fixed",
};

static void print_json(rpki_rule_t rule)
{
    const rpki_rule_entry_t *entry = &rpki_rules[rule];
    json_t *row = json_pack("{ss ss}", "rule", entry->id, "requirement", entry->requirement);

    for (rpki_profile_t profile = 0; profile < RPKI_PROFILE_COUNT; profile++)
        json_object_set_new(row, rpki_profile_name(profile),
                            json_pack("{ss ss}", "level", level_names[entry->levels[profile]],
                                      "reference", rpki_rule_reference(rule, profile)));
    rpki_report_line(stdout, row);
}

static void print_line(const char *id, const char *rfc, const char *draft, const char *requirement)
{
    printf("%-26s %-8s %-8s %s", id, rfc, draft, requirement);
}

static void print_text(rpki_rule_t rule)
{
    const rpki_rule_entry_t *entry = &rpki_rules[rule];
    const char *draft_reference = entry->references[RPKI_PROFILE_DRAFT];

    print_line(entry->id, level_names[entry->levels[RPKI_PROFILE_RFC]],
               level_names[entry->levels[RPKI_PROFILE_DRAFT]], entry->requirement);
    printf(" (%s%s%s)\n", entry->references[RPKI_PROFILE_RFC], draft_reference ? "; " : "",
           draft_reference ? draft_reference : "");
}

rpki_exit_t rpki_command_rules(const rpki_invocation_t *invocation)
{
    bool as_json = invocation->flags[RPKI_FLAG_JSON] != NULL;

    if (!as_json)
        print_line("RULE", "RFC", "DRAFT", "REQUIREMENT\n");
    for (rpki_rule_t rule = 0; rule < RPKI_RULE_COUNT; rule++)
        (as_json ? print_json : print_text)(rule);
    if (!as_json)
        puts("\nfixed: always an error. error: a warning under --allow. strict: a warning, but an\n"
             "error under --strict. warning: always a warning. off: no rule in that profile.");
    return RPKI_EXIT_VALID;
}
