/* rpki-ca inspect: a saved message, put through the checks that a parent's reply gets. */
#include "cli/client/reply.h"
#include "cli/commands/commands.h"
#include "cli/framework/arguments.h"
#include "cli/framework/output.h"
#include "lib/net/http_client.h"
#include "protocol/setup.h"

static bool read_anchor(const rpki_call_t *call, rpki_bytes_t *anchor)
{
    const char *path = call->options[RPKI_OPTION_ANCHOR];
    rpki_bytes_t file = {0};

    if (!path)
        return true;
    return rpki_argument_small_file(call, path, &file) &&
           (rpki_setup_anchor(file, anchor, call->pool, call->error) ||
            rpki_fail_within(call->error, "%s", path));
}

static bool inspect(const rpki_call_t *call)
{
    const char *path = call->operands[0];
    rpki_cms_policy_t policy = {.dialect = RPKI_DIALECT_RFC6492, .now = rpki_now()};
    rpki_bytes_t encoded;
    rpki_cms_t cms;
    rpki_message_t message;

    if (!rpki_argument_time(call, RPKI_OPTION_TIME, &policy.now) ||
        !rpki_argument_dialect(call, &policy.dialect) || !read_anchor(call, &policy.anchor) ||
        !rpki_argument_file(call, path, RPKI_MAX_REPLY_SIZE, &encoded))
        return false;
    if (!rpki_cms_unwrap(encoded, &cms, call->pool, call->error))
        return rpki_fail_within(call->error, "%s", path);

    rpki_print_document(cms.content, call->pool);
    if (!rpki_reply_check(NULL, &cms, policy, path, &message, call->pool, call->error))
        return rpki_fail_within(call->error, "%s", path);
    rpki_note(call->pool, "%s from %s to %s, signed at %s: %s",
              rpki_message_type_name(message.type), message.sender, message.recipient,
              rpki_time_format(cms.signing_time, call->pool),
              policy.anchor.data ? "verified against the anchor"
                                 : "intact, but the signer is unknown without --anchor");
    return true;
}

const rpki_command_t rpki_inspect_commands[] = {
    {.name = "inspect",
     .run = inspect,
     .arguments = "[--anchor] [--time] [--dialect] MESSAGE",
     .summary = "Check a saved up-down message and print its XML",
     .details = "The checks are those that a parent's reply gets. The verdict goes to standard "
                "error, and the exit status is 1 if a check fails.",
     .example = "--anchor parent_response.xml reply.der",
     .without_directory = true},
    {0},
};
