/* rpki-ca rollover ...: the three steps of RFC 6489 section 2. */
#include "ca/keys/key_pair.h"
#include "ca/registry/classes.h"
#include "ca/registry/rollover.h"
#include "cli/client/held_class.h"
#include "cli/commands/commands.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"

/* Selects the class's parent too, if it has one. */
static bool find_class(rpki_client_t *client, rpki_class_t *class)
{
    const rpki_call_t *call = client->call;

    return rpki_class_find(client->ca, call->operands[0], class, call->pool, call->error) &&
           (!class->parent || rpki_client_select(client, class->parent));
}

static bool rollover_start(const rpki_call_t *call)
{
    rpki_client_t client;
    rpki_class_t class;

    if (!rpki_client_open(call, &client) ||
        !rpki_rollover_start(client.ca, call->operands[0], call->pool, call->error) ||
        !find_class(&client, &class))
        return false;
    if (class.parent && !rpki_held_class_request(&client, &class, RPKI_KEY_STAGED))
        return rpki_fail_within(call->error, "the new key is made, but not certified ('parent "
                                             "sync' will ask again)");

    const rpki_class_key_t *staged = &class.keys[RPKI_KEY_STAGED];
    rpki_say(call->pool, "Staged key %s in class %s; run 'rollover activate' after %s.",
             rpki_key_id_hex(&staged->id, call->pool), class.name,
             rpki_time_format(staged->since + RPKI_STAGING_PERIOD, call->pool));
    if (!class.parent)
        rpki_say(call->pool,
                 "The TAL changes: relying parties need the new one, from 'class tal %s --staged', "
                 "before you activate the key.",
                 class.name);
    return rpki_operator_publish(call, client.ca);
}

static bool rollover_activate(const rpki_call_t *call)
{
    bool force = call->options[RPKI_OPTION_FORCE] != NULL;
    rpki_client_t client;
    rpki_class_t class;

    if (!rpki_client_open(call, &client) ||
        !rpki_rollover_activate(client.ca, call->operands[0], force, call->pool, call->error) ||
        !find_class(&client, &class))
        return false;
    rpki_say(call->pool, "Key %s is now active in class %s; 'rollover finish' retires the old one.",
             rpki_key_id_hex(&class.keys[RPKI_KEY_ACTIVE].id, call->pool), class.name);
    if (!class.parent)
        rpki_say(call->pool, "The TAL has changed: the old one validates nothing any more.");
    return rpki_operator_publish(call, client.ca);
}

static bool rollover_finish(const rpki_call_t *call)
{
    bool force = call->options[RPKI_OPTION_FORCE] != NULL;
    rpki_client_t client;
    rpki_class_t class;

    return rpki_client_open(call, &client) && find_class(&client, &class) &&
           (force || rpki_rollover_has_settled(client.ca, class.name, call->pool, call->error)) &&
           rpki_held_class_retire_key(&client, &class) && rpki_operator_publish(call, client.ca);
}

const rpki_command_t rpki_rollover_commands[] = {
    {.name = "rollover start",
     .run = rollover_start,
     .arguments = "CLASS [--timeout]",
     .summary = "Make a new key for a class, and publish it beside the old",
     .details = "For a self-signed class the TAL changes with the key.",
     .example = "main"},
    {.name = "rollover activate",
     .run = rollover_activate,
     .arguments = "CLASS [--force]",
     .summary = "Reissue everything in a class under its new key",
     .details = "Without --force, the key must have been staged for 24 hours.",
     .example = "main"},
    {.name = "rollover finish",
     .run = rollover_finish,
     .arguments = "CLASS [--force] [--timeout]",
     .summary = "Have the old key revoked, and destroy it",
     .details = "For a class under a parent, 'parent sync' does this too. Without --force, a class "
                "that moves must have been at its new repository for an hour.",
     .example = "main"},
    {0},
};
