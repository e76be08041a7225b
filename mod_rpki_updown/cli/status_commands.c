/* rpki-ca status and log. */
#include "ca/history.h"
#include "ca/summary.h"
#include "cli/arguments.h"
#include "cli/operator.h"
#include "cli/output.h"
#include "cli/records.h"

static json_t *count_json(size_t count)
{
    return json_integer((json_int_t)count);
}

static json_t *class_json(const rpki_class_summary_t *summary, apr_pool_t *pool)
{
    json_t *row = rpki_json_class(&summary->class, pool);

    json_object_set_new(row, "in_service", json_boolean(summary->in_service[RPKI_KEY_ACTIVE]));
    json_object_set_new(row, "holders", count_json(summary->holders));
    json_object_set_new(row, "certificates", count_json(summary->certificates));
    json_object_set_new(row, "roas", count_json(summary->roas));
    json_object_set_new(row, "crl_entries", count_json(summary->crl_entries));
    json_object_set_new(row, "unpublished_changes", json_boolean(summary->unpublished_changes));
    json_object_set_new(row, "published", rpki_json_time(summary->published_at, pool));
    json_object_set_new(row, "manifest_number", json_integer(summary->manifest_number));
    json_object_set_new(row, "next_update", rpki_json_time(summary->next_update, pool));
    return row;
}

static json_t *expiry_json(const rpki_expiry_t *expiry, apr_pool_t *pool)
{
    json_t *row = json_object();

    json_object_set_new(row, "not_after", rpki_json_time(expiry->not_after, pool));
    json_object_set_new(row, "class", rpki_json_text(expiry->class_name, pool));
    json_object_set_new(row, "child", rpki_json_text(expiry->child, pool));
    return row;
}

static json_t *overview_json(const rpki_summary_t *summary, apr_pool_t *pool)
{
    const rpki_authority_t *authority = &summary->authority;
    json_t *record = json_object();

    json_object_set_new(record, "handle", rpki_json_text(authority->handle, pool));
    json_object_set_new(record, "service_url", rpki_json_text(authority->service_url, pool));
    json_object_set_new(record, "repository", rpki_json_text(authority->repository, pool));
    json_object_set_new(record, "httpd_started", rpki_json_time(summary->service.started_at, pool));
    json_object_set_new(record, "children", count_json(summary->children));
    json_object_set_new(record, "suspended_children", count_json(summary->suspended_children));
    json_object_set_new(record, "awaiting_upkeep", count_json(summary->reviews_due));
    return record;
}

static json_t *lists_json(const rpki_summary_t *summary, apr_pool_t *pool)
{
    json_t *classes = json_array();
    json_t *parents = json_array();
    json_t *expiries = json_array();
    json_t *warnings = json_array();

    for (int i = 0; i < summary->classes->nelts; i++)
        json_array_append_new(
            classes, class_json(&APR_ARRAY_IDX(summary->classes, i, rpki_class_summary_t), pool));
    for (int i = 0; i < summary->parents->nelts; i++)
        json_array_append_new(
            parents, rpki_json_parent(&APR_ARRAY_IDX(summary->parents, i, rpki_parent_t), pool));
    for (size_t i = 0; i < summary->expiry_count; i++)
        json_array_append_new(expiries, expiry_json(&summary->expiries[i], pool));
    for (int i = 0; i < summary->warnings->nelts; i++)
        json_array_append_new(
            warnings, rpki_json_text(APR_ARRAY_IDX(summary->warnings, i, const char *), pool));
    return json_pack("{s:o, s:o, s:o, s:o}", "classes", classes, "parents", parents, "expiries",
                     expiries, "warnings", warnings);
}

static void print_lists(const json_t *lists, apr_pool_t *pool)
{
    static const struct {
        const char *member;
        const char *columns;
    } tables[] = {
        {"classes", "name state parent holders certificates roas published next_update"},
        {"parents", "name last_sync last_error"},
        {"expiries", "not_after class child"},
    };
    const json_t *warnings = json_object_get(lists, "warnings");

    for (size_t i = 0; i < RPKI_COUNT(tables); i++)
        rpki_print_section(tables[i].member, json_object_get(lists, tables[i].member),
                           tables[i].columns, pool);
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        if (i == 0)
            putchar('\n');
        rpki_say(pool, "warning: %s", json_string_value(json_array_get(warnings, i)));
    }
}

static bool status(const rpki_call_t *call)
{
    rpki_summary_t summary;
    rpki_ca_t *ca = NULL;

    if (!rpki_operator_open(call, &ca) || !rpki_summarize(ca, &summary, call->pool, call->error))
        return false;

    json_t *record = overview_json(&summary, call->pool);
    json_t *lists = lists_json(&summary, call->pool);
    if (call->options[RPKI_OPTION_JSON])
        json_object_update(record, lists);
    rpki_print_record(call, record);
    if (!call->options[RPKI_OPTION_JSON])
        print_lists(lists, call->pool);
    json_decref(lists);
    return true;
}

static json_t *event_json(const rpki_event_t *event, apr_pool_t *pool)
{
    json_t *row = json_object();

    json_object_set_new(row, "number", json_integer(event->number));
    json_object_set_new(row, "time", rpki_json_time(event->time, pool));
    json_object_set_new(row, "actor", rpki_json_text(event->actor, pool));
    json_object_set_new(row, "action", rpki_json_text(event->action, pool));
    json_object_set_new(row, "child", rpki_json_text(event->child, pool));
    json_object_set_new(row, "class", rpki_json_text(event->class_name, pool));
    json_object_set_new(row, "serial", rpki_json_text(event->serial, pool));
    json_object_set_new(row, "detail", rpki_json_text(event->detail, pool));
    json_object_set_new(row, "reason", rpki_json_text(event->reason, pool));
    return row;
}

static bool show_log(const rpki_call_t *call)
{
    rpki_history_query_t query = {.child = call->options[RPKI_OPTION_CHILD]};
    apr_array_header_t *events = NULL;
    uint64_t limit = 0;
    rpki_ca_t *ca = NULL;

    if (!rpki_argument_time(call, RPKI_OPTION_SINCE, &query.since) ||
        !rpki_argument_number(call, RPKI_OPTION_LIMIT, INT32_MAX, &limit))
        return false;
    query.limit = limit;
    if (!rpki_operator_open(call, &ca) ||
        !rpki_history(ca, &query, &events, call->pool, call->error))
        return false;

    json_t *rows = json_array();
    for (int i = 0; i < events->nelts; i++)
        json_array_append_new(rows,
                              event_json(&APR_ARRAY_IDX(events, i, rpki_event_t), call->pool));
    rpki_print_listing(call, rows, "time actor action child class serial reason detail");
    return true;
}

const rpki_command_t rpki_status_commands[] = {
    {.name = "status",
     .run = status,
     .arguments = "[--json]",
     .summary = "Show classes, publication, parents and what needs attention",
     .example = ""},
    {.name = "log",
     .run = show_log,
     .arguments = "[--child] [--since] [--limit] [--json]",
     .summary = "Print the audit trail, oldest entry first",
     .example = "--child isp --since 7d"},
    {0},
};
