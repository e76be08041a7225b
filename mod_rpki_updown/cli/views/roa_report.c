#include "cli/views/roa_report.h"

#include "cli/framework/output.h"
#include "lib/base/pool.h"
#include "lib/resources/resources_text.h"

static void print_each(const char *verb, const apr_array_header_t *origins, apr_pool_t *pool)
{
    apr_pool_t *line_pool = rpki_pool_create(pool);

    for (int i = 0; i < origins->nelts; i++, apr_pool_clear(line_pool))
        rpki_say(line_pool, "%s %s", verb,
                 rpki_origin_describe(&APR_ARRAY_IDX(origins, i, rpki_origin_t), line_pool));
    apr_pool_destroy(line_pool);
}

void rpki_roa_print_result(const rpki_roa_result_t *result, bool applied, apr_pool_t *pool)
{
    const char *added = rpki_counted((size_t)result->added->nelts, "ROA", "ROAs", pool);

    if (!applied)
        print_each("Would add", result->added, pool);
    print_each(applied ? "Withdrew" : "Would withdraw", result->removed, pool);
    rpki_say(pool, "%s %s and %s %d; %zu unchanged.", applied ? "Added" : "Would add", added,
             applied ? "withdrew" : "withdraw", result->removed->nelts, result->unchanged);
}

json_t *rpki_json_roa_result(const rpki_roa_result_t *result, bool applied, apr_pool_t *pool)
{
    return json_pack("{s:b, s:b, s:o, s:o, s:o}", "applied", applied, "needs_force",
                     result->needs_force, "unchanged", rpki_json_count(result->unchanged), "added",
                     rpki_json_array(rpki_items_of(result->added, rpki_json_origin), pool),
                     "removed",
                     rpki_json_array(rpki_items_of(result->removed, rpki_json_origin), pool));
}

json_t *rpki_json_origin(const void *origin, apr_pool_t *pool)
{
    const rpki_origin_t *shown = origin;
    char prefix[RPKI_RANGE_TEXT_SIZE];

    (void)pool;
    return json_pack("{s:I, s:s, s:i}", "asn", (json_int_t)shown->asn, "prefix",
                     rpki_range_print(shown->family, shown->prefix, prefix), "max_length",
                     (int)shown->max_length);
}
