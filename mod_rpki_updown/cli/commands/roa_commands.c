/* rpki-ca roa ... */
#include <inttypes.h>

#include "ca/registry/roa_configs.h"
#include "cli/commands/commands.h"
#include "cli/framework/arguments.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"
#include "cli/views/record_json.h"
#include "lib/resources/resources_text.h"

typedef bool roa_config_change_t(rpki_ca_t *ca, const rpki_origin_t *origin, apr_pool_t *pool,
                                 rpki_error_t *error);

static bool read_origin(const rpki_call_t *call, rpki_origin_t *origin)
{
    const char *asn = call->operands[0];
    const char *prefix = call->operands[1];
    rpki_range_t numbers;

    origin->family = rpki_family_of(prefix);
    if (!rpki_range_parse(RPKI_AS, asn, &numbers, call->error))
        return false;
    if (numbers.min.low != numbers.max.low)
        return rpki_fail(call->error, "'%s' is a range; a ROA has one AS number", asn);
    if (!rpki_range_parse(origin->family, prefix, &origin->prefix, call->error))
        return false;

    int length = rpki_range_prefix_length(origin->family, origin->prefix);
    if (origin->family == RPKI_AS || length < 0)
        return rpki_fail(call->error, "'%s' is not a prefix, such as 192.0.2.0/24", prefix);

    uint64_t max_length = (uint64_t)length;
    if (!rpki_argument_number(call, RPKI_OPTION_MAX_LENGTH, rpki_family_bits(origin->family),
                              &max_length))
        return false;
    if (max_length < (uint64_t)length)
        return rpki_argument_refuse(call, RPKI_OPTION_MAX_LENGTH, "at least the prefix's length");
    origin->asn = (uint32_t)numbers.min.low;
    origin->max_length = (unsigned)max_length;
    return true;
}

static bool change_roa(const rpki_call_t *call, roa_config_change_t *change, const char *outcome)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    rpki_origin_t origin = {0};
    rpki_ca_t *ca = NULL;

    if (!read_origin(call, &origin) || !rpki_operator_open(call, &ca) ||
        !change(ca, &origin, call->pool, call->error))
        return false;
    rpki_say(call->pool, "%s the ROA for AS%" PRIu32 " to originate %s, up to /%u.", outcome,
             origin.asn, rpki_range_print(origin.family, origin.prefix, prefix), origin.max_length);
    return rpki_operator_publish(call, ca);
}

static bool roa_add(const rpki_call_t *call)
{
    return change_roa(call, rpki_roa_config_add, "Signed");
}

static bool roa_remove(const rpki_call_t *call)
{
    return change_roa(call, rpki_roa_config_remove, "Withdrew");
}

static json_t *placement_json(const void *item, apr_pool_t *pool)
{
    const rpki_placement_t *placement = item;
    json_t *row = json_object();

    json_object_set_new(row, "class", rpki_json_text(placement->class_name, pool));
    json_object_set_new(row, "serial", rpki_json_serial(&placement->issued, pool));
    json_object_set_new(row, "not_after", rpki_json_expiry(&placement->issued, pool));
    return row;
}

static json_t *roa_config_json(const void *item, apr_pool_t *pool)
{
    const rpki_roa_config_t *config = item;
    const rpki_origin_t *origin = &config->origin;
    const rpki_placements_t *all = &config->placements;
    const rpki_placement_t first = all->count > 0 ? all->items[0] : (rpki_placement_t){0};
    char prefix[RPKI_RANGE_TEXT_SIZE];
    json_t *row = json_object();

    json_object_set_new(row, "asn", json_integer(origin->asn));
    json_object_set_new(row, "prefix",
                        json_string(rpki_range_print(origin->family, origin->prefix, prefix)));
    json_object_set_new(row, "max_length", json_integer(origin->max_length));
    json_object_set_new(row, "state", json_string(all->count > 0 ? "signed" : "not-held"));
    json_object_update_new(row, placement_json(&first, pool));
    json_object_set_new(row, "classes",
                        rpki_json_array(RPKI_ITEMS(all->items, all->count, placement_json), pool));
    return row;
}

static bool roa_list(const rpki_call_t *call)
{
    apr_array_header_t *configs = NULL;
    rpki_ca_t *ca = NULL;

    if (!rpki_operator_open(call, &ca) ||
        !rpki_roa_config_list(ca, &configs, call->pool, call->error))
        return false;
    rpki_print_listing(call, rpki_items_of(configs, roa_config_json),
                       "asn prefix max_length state class not_after");
    return true;
}

const rpki_command_t rpki_roa_commands[] = {
    {.name = "roa add",
     .run = roa_add,
     .arguments = "ASN PREFIX [--max-length]",
     .summary = "Authorise an AS to originate a prefix that we hold",
     .details = "The ROA is signed in every class that holds the prefix, and kept renewed.",
     .example = "64496 192.0.2.0/24"},
    {.name = "roa remove",
     .run = roa_remove,
     .arguments = "ASN PREFIX [--max-length]",
     .summary = "Withdraw a ROA",
     .details = "Give the same --max-length that it was added with.",
     .example = "64496 192.0.2.0/24"},
    {.name = "roa list",
     .run = roa_list,
     .arguments = "[--json]",
     .summary = "List the ROAs",
     .example = ""},
    {0},
};
