#include "cli/import/import_file.h"

#include "cli/import/import_format.h"
#include "lib/base/pool.h"
#include "lib/resources/resources_text.h"

const char *rpki_import_item_resource(const rpki_import_item_t *item, apr_pool_t *pool)
{
    rpki_resources_t resources = {0};

    resources.sets[item->family] = (rpki_set_t){.ranges = &item->range, .count = 1};
    return rpki_resources_describe(&resources, 0, pool);
}

bool rpki_import_file_read(rpki_bytes_t contents, const char *only_class, rpki_import_file_t *file,
                           apr_pool_t *pool, rpki_error_t *error)
{
    static const rpki_table_format_t *const formats[] = {&rpki_import_delegated.table,
                                                         &rpki_import_csv.table, NULL};
    static const char expected[] = "the header child,class,resource, a row such as "
                                   "isp,main,192.0.2.0/24, or the delegated-extended format";
    apr_pool_t *scratch = rpki_pool_create(pool);
    rpki_table_t table;
    char *text = NULL;

    *file = (rpki_import_file_t){.items = apr_array_make(pool, 1024, sizeof(rpki_import_item_t)),
                                 .only_class = only_class,
                                 .names = apr_hash_make(pool)};

    bool complete =
        rpki_table_decode(contents, &text, scratch, error) &&
        rpki_table_find(text, formats, expected, &table, scratch, error) &&
        ((const rpki_import_format_t *)table.format)->read(&table, file, scratch, error);

    apr_pool_destroy(scratch);
    return complete && (file->items->nelts > 0 || rpki_fail(error, "the file allocates nothing"));
}
