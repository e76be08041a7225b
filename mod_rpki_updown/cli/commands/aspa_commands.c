/* rpki-ca aspa ... */
#include "ca/registry/aspa_configs.h"
#include "cli/commands/commands.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"
#include "cli/views/record_json.h"
#include "lib/resources/resources_text.h"

static const char *describe(rpki_set_t numbers, apr_pool_t *pool)
{
    return rpki_resources_describe(&(rpki_resources_t){.sets[RPKI_AS] = numbers}, 0, pool);
}

static bool aspa_set(const rpki_call_t *call)
{
    rpki_set_t providers;
    rpki_set_t before;
    uint32_t customer = 0;
    rpki_ca_t *ca = NULL;

    if (!rpki_asn_parse(call->operands[0], &customer, call->error) ||
        !rpki_set_parse(RPKI_AS, call->operands[1], &providers, call->pool, call->error) ||
        !rpki_operator_open(call, &ca) ||
        !rpki_aspa_config_set(ca, customer, providers, &before, call->pool, call->error))
        return false;

    rpki_set_t dropped = rpki_set_difference(before, providers, call->pool);
    if (providers.ranges[0].min.low == 0)
        rpki_say(call->pool, "Signed the ASPA for AS%u, with no provider.", customer);
    else
        rpki_say(call->pool, "Signed the ASPA for AS%u, with the providers %s.", customer,
                 describe(providers, call->pool));
    if (dropped.count > 0 && dropped.ranges[0].min.low != 0)
        rpki_say(call->pool, "It no longer lists %s.", describe(dropped, call->pool));
    return rpki_operator_publish(call, ca);
}

static bool aspa_remove(const rpki_call_t *call)
{
    uint32_t customer = 0;
    rpki_ca_t *ca = NULL;

    if (!rpki_asn_parse(call->operands[0], &customer, call->error) ||
        !rpki_operator_open(call, &ca) ||
        !rpki_aspa_config_remove(ca, customer, call->pool, call->error))
        return false;
    rpki_say(call->pool, "Withdrew the ASPA for AS%u.", customer);
    return rpki_operator_publish(call, ca);
}

static json_t *aspa_json(const void *item, apr_pool_t *pool)
{
    const rpki_attestation_t *aspa = item;
    json_t *providers = json_array();

    for (size_t i = 0; i < aspa->provider_count; i++)
        json_array_append_new(providers, json_integer(aspa->providers[i]));
    return rpki_json_with_placements(
        json_pack("{s:I, s:o}", "customer", (json_int_t)aspa->key.customer, "providers", providers),
        &aspa->placements, pool);
}

/* A table would show only how many providers there are. */
static json_t *aspa_row(const void *item, apr_pool_t *pool)
{
    const rpki_attestation_t *aspa = item;
    json_t *row = aspa_json(aspa, pool);
    rpki_buffer_t list = {.pool = pool};

    for (size_t i = 0; i < aspa->provider_count; i++)
        rpki_buffer_printf(&list, "%s%u", i > 0 ? "," : "", aspa->providers[i]);
    json_object_set_new(row, "providers", json_string(rpki_buffer_text(&list)));
    return row;
}

static bool aspa_list(const rpki_call_t *call)
{
    apr_array_header_t *aspas = NULL;
    rpki_ca_t *ca = NULL;

    if (!rpki_operator_open(call, &ca) ||
        !rpki_aspa_config_list(ca, &aspas, call->pool, call->error))
        return false;
    rpki_print_listing(call,
                       rpki_items_of(aspas, call->options[RPKI_OPTION_JSON] ? aspa_json : aspa_row),
                       "customer providers state class not_after");
    return true;
}

const rpki_command_t rpki_aspa_commands[] = {
    {.name = "aspa set",
     .run = aspa_set,
     .arguments = "CUSTOMER PROVIDER,...",
     .summary = "Name all the providers of an AS that we hold",
     .details = "The list replaces the last one, and 0 alone says that there is no provider. The "
                "ASPA is signed in every class that holds the AS, and kept renewed.",
     .example = "64496 64500,64501"},
    {.name = "aspa remove",
     .run = aspa_remove,
     .arguments = "CUSTOMER",
     .summary = "Withdraw an ASPA",
     .example = "64496"},
    {.name = "aspa list",
     .run = aspa_list,
     .arguments = "[--json]",
     .summary = "List the ASPAs",
     .example = ""},
    {0},
};
