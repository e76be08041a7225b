#include "cli/views/allocation_report.h"

#include "ca/keys/key_pair.h"
#include "cli/framework/output.h"
#include "lib/base/pool.h"
#include "lib/resources/resources_text.h"

static const rpki_allocation_change_t *change_at(const rpki_allocation_result_t *result, int index)
{
    return &APR_ARRAY_IDX(result->changes, index, rpki_allocation_change_t);
}

static const char *effect_name(const rpki_certificate_effect_t *effect)
{
    return effect->revoked ? "revoke" : "reissue";
}

static void print_change(const rpki_allocation_change_t *change, apr_pool_t *pool)
{
    if (!rpki_resources_empty(&change->gained))
        rpki_say(pool, "%s gains in %s: %s", change->child, change->class_name,
                 rpki_resources_describe(&change->gained, 0, pool));
    if (!rpki_resources_empty(&change->lost))
        rpki_say(pool, "%s loses in %s: %s", change->child, change->class_name,
                 rpki_resources_describe(&change->lost, 0, pool));
    for (size_t i = 0; i < change->effect_count; i++) {
        const rpki_certificate_effect_t *effect = &change->effects[i];
        rpki_say(pool, "  %s the certificate of key %s%s%s", effect_name(effect),
                 rpki_key_id_hex(&effect->key_id, pool), effect->serial ? ", serial " : "",
                 effect->serial ? effect->serial : "");
    }
}

void rpki_allocation_print_changes(const rpki_allocation_result_t *result, apr_pool_t *pool)
{
    apr_pool_t *line_pool = rpki_pool_create(pool);

    for (int i = 0; i < result->changes->nelts; i++) {
        print_change(change_at(result, i), line_pool);
        apr_pool_clear(line_pool);
    }
    apr_pool_destroy(line_pool);
}

void rpki_allocation_warn_of_losses(const rpki_allocation_result_t *result, apr_pool_t *pool)
{
    for (int i = 0; i < result->changes->nelts; i++) {
        const rpki_allocation_change_t *change = change_at(result, i);
        bool revoked = false;
        for (size_t e = 0; e < change->effect_count; e++)
            revoked |= change->effects[e].revoked;
        if (change->effect_count > 0 && !rpki_resources_empty(&change->lost))
            rpki_warn(pool, "Child %s loses %s in class %s, so its certificate %s.", change->child,
                      rpki_resources_describe(&change->lost, RPKI_SHOWN_ITEMS, pool),
                      change->class_name, revoked ? "is revoked" : "shrinks");
    }
}

void rpki_allocation_print_totals(const rpki_allocation_result_t *result, bool dry_run,
                                  apr_pool_t *pool)
{
    size_t certificates = 0;
    size_t revoked = 0;

    for (int i = 0; i < result->changes->nelts; i++) {
        const rpki_allocation_change_t *change = change_at(result, i);
        certificates += change->effect_count;
        for (size_t e = 0; e < change->effect_count; e++)
            revoked += change->effects[e].revoked;
    }
    rpki_say(pool, "%s %s, with a loss for %s; %s to reissue and %zu to revoke.",
             dry_run ? "Would change" : "Changed",
             rpki_counted((size_t)result->changes->nelts, "allocation", "allocations", pool),
             rpki_counted(result->losers, "child", "children", pool),
             rpki_counted(certificates - revoked, "certificate", "certificates", pool), revoked);
}

static json_t *effect_json(const void *item, apr_pool_t *pool)
{
    const rpki_certificate_effect_t *effect = item;

    return json_pack("{s:s, s:s, s:s?}", "action", effect_name(effect), "key_id",
                     rpki_key_id_hex(&effect->key_id, pool), "serial", effect->serial);
}

static json_t *change_json(const void *item, apr_pool_t *pool)
{
    const rpki_allocation_change_t *change = item;
    rpki_items_t effects = RPKI_ITEMS(change->effects, change->effect_count, effect_json);
    json_t *row = json_object();

    json_object_set_new(row, "child", rpki_json_text(change->child, pool));
    json_object_set_new(row, "class", rpki_json_text(change->class_name, pool));
    json_object_set_new(row, "gained",
                        rpki_json_with_resources(json_object(), &change->gained, pool));
    json_object_set_new(row, "lost", rpki_json_with_resources(json_object(), &change->lost, pool));
    json_object_set_new(row, "certificates", rpki_json_array(effects, pool));
    return row;
}

json_t *rpki_json_allocation_result(const rpki_allocation_result_t *result, bool dry_run,
                                    size_t skipped_holders, apr_pool_t *pool)
{
    json_t *report = json_object();

    json_object_set_new(report, "applied", json_boolean(!dry_run));
    json_object_set_new(report, "needs_force", json_boolean(result->needs_force));
    json_object_set_new(report, "holders", rpki_json_count(result->holders));
    json_object_set_new(report, "losers", rpki_json_count(result->losers));
    json_object_set_new(report, "skipped_holders", rpki_json_count(skipped_holders));
    json_object_set_new(report, "changes",
                        rpki_json_array(rpki_items_of(result->changes, change_json), pool));
    return report;
}
