#include "validator/report/report.h"

#include "lib/base/text.h"

static void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_string(text));
}

json_t *rpki_report_problems(const rpki_problem_t *problems, rpki_profile_t profile)
{
    json_t *list = json_array();

    for (const rpki_problem_t *problem = problems; problem; problem = problem->next) {
        json_t *item = json_object();

        set_text(item, "rule", rpki_rules[problem->rule].id);
        set_text(item, "severity", rpki_severity_name(problem->is_error));
        set_text(item, "reference", rpki_rule_reference(problem->rule, profile));
        set_text(item, "message", problem->message);
        json_array_append_new(list, item);
    }
    return list;
}

json_t *rpki_report_row(const rpki_verdict_t *verdict, rpki_profile_t profile, apr_pool_t *scratch)
{
    json_t *row = json_object();

    set_text(row, "uri", rpki_printable(verdict->uri, scratch));
    set_text(row, "file", rpki_printable(verdict->file, scratch));
    set_text(row, "type", rpki_object_type_name(verdict->type));
    set_text(row, "status", rpki_status_name(verdict->valid));
    json_object_set_new(row, "problems", rpki_report_problems(verdict->problems, profile));
    return row;
}

/* RRDP puts no bound on it, but readers of JSON do. */
static json_t *serial_of(const char *serial)
{
    uint64_t number;

    if (!serial)
        return json_null();
    return rpki_parse_unsigned(serial, INT64_MAX, &number) ? json_integer((json_int_t)number)
                                                           : json_string(serial);
}

static json_t *describe_repository(const rpki_repository_t *repository, apr_pool_t *scratch)
{
    return json_pack("{ss ss ss ss? so ss? sI sI ss? ss?}", "uri", repository->uri, "file",
                     rpki_printable(repository->path, scratch), "transport", repository->transport,
                     "session", repository->session, "serial", serial_of(repository->serial),
                     "update", repository->update, "bytes", (json_int_t)repository->bytes,
                     "milliseconds", (json_int_t)(repository->seconds * 1000), "warning",
                     repository->warning, "error", repository->error);
}

void rpki_report_add_repositories(json_t *row, const rpki_sync_totals_t *totals,
                                  apr_pool_t *scratch)
{
    json_t *list = json_array();

    for (size_t i = 0; i < totals->repository_count; i++)
        json_array_append_new(list, describe_repository(&totals->repositories[i], scratch));
    json_object_set_new(row, "repositories", list);
}

void rpki_report_line(FILE *stream, json_t *row)
{
    json_dumpf(row, stream, 0);
    fputc('\n', stream);
    json_decref(row);
}

const char *rpki_status_name(bool valid)
{
    return valid ? "valid" : "invalid";
}
