#include "validator/report/report.h"

#include "lib/text.h"

void rpki_report_write(FILE *stream, const rpki_verdict_t *verdict, rpki_profile_t profile,
                       apr_pool_t *scratch)
{
    rpki_report_line(stream,
                     json_pack("{ss ss ss ss so}",                             //
                               "uri", rpki_printable(verdict->uri, scratch),   //
                               "file", rpki_printable(verdict->file, scratch), //
                               "type", rpki_object_type_name(verdict->type),   //
                               "status", rpki_status_name(verdict->valid),     //
                               "problems", rpki_report_problems(verdict->problems, profile)));
}

json_t *rpki_report_problems(const rpki_problem_t *problems, rpki_profile_t profile)
{
    json_t *list = json_array();

    for (const rpki_problem_t *problem = problems; problem; problem = problem->next)
        json_array_append_new(list,
                              json_pack("{ss ss ss ss}",                                          //
                                        "rule", rpki_rules[problem->rule].id,                     //
                                        "severity", rpki_severity_name(problem->is_error),        //
                                        "reference", rpki_rule_reference(problem->rule, profile), //
                                        "message", problem->message));
    return list;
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
