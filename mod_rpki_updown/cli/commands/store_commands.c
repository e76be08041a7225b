/* rpki-ca init and publish. */
#include <unistd.h>

#include "ca/maintenance/upkeep.h"
#include "cli/commands/commands.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"

static bool init(const rpki_call_t *call)
{
    const char *directory = call->options[RPKI_OPTION_DIRECTORY];
    const char *user = call->options[RPKI_OPTION_USER];
    const rpki_authority_t authority = {.handle = call->options[RPKI_OPTION_HANDLE],
                                        .service_url = call->options[RPKI_OPTION_SERVICE_URL],
                                        .repository = call->options[RPKI_OPTION_REPOSITORY]};
    rpki_ca_t *ca = NULL;

    if (!rpki_ca_init(directory, user, call->options[RPKI_OPTION_KEY_STORE], &authority,
                      rpki_operator_name(call->pool), &ca, call->pool, call->error))
        return false;
    rpki_say(call->pool, "Made the CA %s in %s.", authority.handle, directory);
    if (!user && geteuid() == 0)
        rpki_note(call->pool, "The store belongs to root, so httpd cannot serve it. To have "
                              "children, make it with --user and httpd's user, such as www-data.");
    return true;
}

static bool publish(const rpki_call_t *call)
{
    const rpki_upkeep_options_t options = {.wait = true,
                                           .rewrite = call->options[RPKI_OPTION_FORCE] != NULL};
    rpki_upkeep_result_t result;
    rpki_ca_t *ca = NULL;

    if (!rpki_operator_open(call, &ca) ||
        !rpki_upkeep(ca, &options, &result, call->pool, call->error))
        return false;
    if (result.published.switched)
        rpki_say(call->pool, "Published %s (%zu issued and %zu revoked on the way).",
                 rpki_counted(result.published.files, "file", "files", call->pool), result.issued,
                 result.revoked);
    else if (result.deferred.count == 0)
        rpki_say(call->pool, "The repository is up to date.");
    return result.deferred.count == 0 ||
           rpki_fail(call->error, "%s could not be done: %s",
                     rpki_counted(result.deferred.count, "task", "tasks", call->pool),
                     result.deferred.first_cause.message);
}

const rpki_command_t rpki_store_commands[] = {
    {.name = "init",
     .run = init,
     .arguments = "--handle --service-url --repository [--user] [--key-store]",
     .summary = "Make a CA, with its identity and an empty store",
     .details = "The private keys are made in the key store, or else in DIR/keys/, which only "
                "whoever runs this can read.",
     .example = "--handle registry --user www-data \\\n"
                "    --service-url https://ca.example.net:4404/updown \\\n"
                "    --repository rsync://ca.example.net/rpki/"},
    {.name = "publish",
     .run = publish,
     .arguments = "[--force]",
     .summary = "Align, renew and publish now, as the module does by itself",
     .details = "With --force it signs new manifests and CRLs, and repairs the published files.",
     .example = ""},
    {0},
};
