#include "cli/routes/child_losses.h"

#include <string.h>

#include "ca/maintenance/payload_losses.h"
#include "ca/registry/children.h"
#include "ca/registry/roa_configs.h"
#include "cli/framework/output.h"
#include "cli/views/roa_report.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

static const rpki_lost_payload_t *roa_at(const rpki_child_losses_t *losses, int index)
{
    return &APR_ARRAY_IDX(losses->roas, index, rpki_lost_payload_t);
}

static bool foresee(const rpki_call_t *call, rpki_ca_t *ca, const rpki_routing_t *routing,
                    rpki_loss_of_t *loss_of, const void *context, rpki_child_losses_t *losses)
{
    apr_pool_t *pool = call->pool;
    apr_array_header_t *going = apr_array_make(pool, 1, sizeof(rpki_origin_t));
    apr_array_header_t *none = apr_array_make(pool, 1, sizeof(rpki_origin_t));
    apr_array_header_t *ours = NULL;

    if (!rpki_roas_in_force(ca, &ours, pool, call->error) ||
        !rpki_payload_losses(ca, routing->payloads, rpki_origins_index(ours, pool), loss_of,
                             context, &losses->roas, pool, call->error) ||
        !rpki_aspa_losses(ca, routing->customers, loss_of, context, &losses->aspas, pool,
                          call->error))
        return false;
    for (int i = 0; i < losses->roas->nelts; i++)
        APR_ARRAY_PUSH(going, rpki_origin_t) = roa_at(losses, i)->origin;
    losses->routes = rpki_route_changes(routing, ours, going, none, pool);
    return true;
}

static rpki_resources_t loss_by_update(const rpki_holding_t *holding, const void *result,
                                       apr_pool_t *pool)
{
    const rpki_allocation_change_t *change =
        rpki_allocation_change_of(result, holding->child, holding->class_name);

    (void)pool;
    return change ? change->lost : (rpki_resources_t){0};
}

bool rpki_losses_of_update(const rpki_call_t *call, rpki_ca_t *ca, const rpki_routing_t *routing,
                           const rpki_allocation_update_t *update, rpki_child_losses_t *losses)
{
    rpki_allocation_update_t trial = *update;
    rpki_allocation_result_t result;

    *losses = (rpki_child_losses_t){0};
    trial.dry_run = true;
    return !routing->payloads || (rpki_allocate(ca, &trial, &result, call->pool, call->error) &&
                                  foresee(call, ca, routing, loss_by_update, &result, losses));
}

static rpki_resources_t loss_of_all(const rpki_holding_t *holding, const void *handle,
                                    apr_pool_t *pool)
{
    (void)pool;
    return strcmp(holding->child, handle) == 0 ? holding->allocation : (rpki_resources_t){0};
}

bool rpki_losses_of_child(const rpki_call_t *call, rpki_ca_t *ca, const rpki_routing_t *routing,
                          const char *handle, rpki_child_losses_t *losses)
{
    rpki_child_view_t view;

    *losses = (rpki_child_losses_t){0};
    return rpki_child_find(ca, handle, &view, call->pool, call->error) &&
           (!routing->payloads || foresee(call, ca, routing, loss_of_all, handle, losses));
}

static void print_loss(const char *kind, const char *name, const rpki_lost_payload_t *lost,
                       apr_pool_t *pool)
{
    rpki_say(pool, "%s %s of %s in %s: falls%s", kind, name, lost->child, lost->class_name,
             lost->other_child ? rpki_format(pool, ", unless it is signed by %s in %s",
                                             lost->other_child, lost->other_class)
                               : "");
}

bool rpki_child_losses_review(const rpki_call_t *call, const rpki_child_losses_t *losses)
{
    bool dry_run = call->options[RPKI_OPTION_DRY_RUN] != NULL;

    if (losses->roas && !call->options[RPKI_OPTION_JSON]) {
        apr_pool_t *line_pool = rpki_pool_create(call->pool);

        if (losses->roas->nelts == 0)
            rpki_say(call->pool, "No ROA of a child falls.");
        for (int i = 0; i < losses->roas->nelts; i++, apr_pool_clear(line_pool))
            print_loss("ROA", rpki_origin_describe(&roa_at(losses, i)->origin, line_pool),
                       roa_at(losses, i), line_pool);
        for (int i = 0; i < losses->aspas->nelts; i++, apr_pool_clear(line_pool)) {
            const rpki_lost_payload_t *aspa = &APR_ARRAY_IDX(losses->aspas, i, rpki_lost_payload_t);

            print_loss("ASPA", rpki_format(line_pool, "AS%u", aspa->origin.asn), aspa, line_pool);
        }
        rpki_route_changes_print(&losses->routes, call->pool);
    }
    if (dry_run && !rpki_route_changes_allow(call, &losses->routes))
        rpki_warn(call->pool, "%s would become invalid, so applying this needs --force",
                  rpki_counted(losses->routes.to_invalid, "route", "routes", call->pool));
    return dry_run || rpki_route_changes_allow(call, &losses->routes);
}

static json_t *with_holders(json_t *row, const rpki_lost_payload_t *lost, apr_pool_t *pool)
{
    json_object_set_new(row, "child", rpki_json_text(lost->child, pool));
    json_object_set_new(row, "class", rpki_json_text(lost->class_name, pool));
    json_object_set_new(row, "other_child", rpki_json_text(lost->other_child, pool));
    json_object_set_new(row, "other_class", rpki_json_text(lost->other_class, pool));
    return row;
}

static json_t *roa_json(const void *item, apr_pool_t *pool)
{
    const rpki_lost_payload_t *roa = item;

    return with_holders(rpki_json_origin(&roa->origin, pool), roa, pool);
}

static json_t *aspa_json(const void *item, apr_pool_t *pool)
{
    const rpki_lost_payload_t *aspa = item;

    return with_holders(json_pack("{s:I}", "customer", (json_int_t)aspa->origin.asn), aspa, pool);
}

json_t *rpki_json_with_child_losses(json_t *object, const rpki_child_losses_t *losses,
                                    apr_pool_t *pool)
{
    if (losses->roas)
        json_object_set_new(object, "roas",
                            rpki_json_array(rpki_items_of(losses->roas, roa_json), pool));
    if (losses->aspas)
        json_object_set_new(object, "aspas",
                            rpki_json_array(rpki_items_of(losses->aspas, aspa_json), pool));
    return rpki_json_with_route_changes(object, &losses->routes, pool);
}
