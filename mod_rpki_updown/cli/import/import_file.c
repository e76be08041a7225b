#include "cli/import/import_file.h"

#include <string.h>

#include "cli/import/import_format.h"
#include "lib/base/pool.h"
#include "lib/base/saved_file.h"
#include "lib/resources/resources_text.h"

enum {
    MAX_TITLE_LINES = 100,
    MAX_HEADER_LENGTH = 65536
};

static const char delimiters[] = {',', ';', '\t', '|'};
static const rpki_import_format_t *const formats[] = {&rpki_import_delegated, &rpki_import_csv};

const char *rpki_import_item_resource(const rpki_import_item_t *item, apr_pool_t *pool)
{
    rpki_resources_t resources = {0};

    resources.sets[item->family] = (rpki_set_t){.ranges = &item->range, .count = 1};
    return rpki_resources_describe(&resources, 0, pool);
}

/* The format whose header or record the line at table->text is. Fills in the rest of the table. */
static const rpki_import_format_t *recognise(rpki_import_table_t *table, apr_pool_t *pool)
{
    if (strcspn(table->text, "\n") > MAX_HEADER_LENGTH)
        return NULL;
    for (size_t f = 0; f < RPKI_COUNT(formats); f++) {
        for (size_t d = 0; d < RPKI_COUNT(delimiters); d++) {
            const rpki_row_t *row = rpki_row_peek(table->text, delimiters[d], pool);
            if (row && (formats[f]->is_header(row) || formats[f]->is_record(row))) {
                table->delimiter = delimiters[d];
                table->first_row = row;
                return formats[f];
            }
        }
    }
    return NULL;
}

static bool is_blank_or_comment(const char *line)
{
    char first = line[strspn(line, " \t,;|\"")];

    return first == '\n' || first == '\0' || first == '#';
}

/* Only a header shows that what stands above it is a title, and not a record with a mistake. */
static const rpki_import_format_t *find_table(const char *text, rpki_import_table_t *table,
                                              apr_pool_t *pool, rpki_error_t *error)
{
    size_t first_title_line = 0;
    size_t title_lines = 0;

    *table = (rpki_import_table_t){.text = text, .line = 1};
    for (; *table->text != '\0' && title_lines <= MAX_TITLE_LINES; table->line++) {
        if (!is_blank_or_comment(table->text)) {
            const rpki_import_format_t *format = recognise(table, pool);
            if (format && (title_lines == 0 || format->is_header(table->first_row)))
                return format;
            if (title_lines++ == 0)
                first_title_line = table->line;
            if (format)
                break;
        }
        table->text += strcspn(table->text, "\n");
        table->text += *table->text == '\n';
    }
    if (title_lines == 0)
        rpki_fail(error, "the file is empty");
    else
        rpki_fail(error,
                  "line %zu: expected the header child,class,resource, a row such as "
                  "isp,main,192.0.2.0/24, or the delegated-extended format",
                  first_title_line);
    return NULL;
}

bool rpki_import_file_read(rpki_bytes_t contents, const char *only_class, rpki_import_file_t *file,
                           apr_pool_t *pool, rpki_error_t *error)
{
    static const char zip_magic[] = "PK\3\4";
    rpki_import_table_t table;
    char *text = NULL;

    *file = (rpki_import_file_t){.items = apr_array_make(pool, 1024, sizeof(rpki_import_item_t)),
                                 .only_class = only_class,
                                 .names = apr_hash_make(pool)};
    if (contents.size >= strlen(zip_magic) && !memcmp(contents.data, zip_magic, strlen(zip_magic)))
        return rpki_fail(error, "this is a workbook or a ZIP archive; save the sheet as CSV");

    apr_pool_t *scratch = rpki_pool_create(pool);
    const rpki_import_format_t *format = rpki_text_decode(contents, &text, scratch, error)
                                             ? find_table(text, &table, scratch, error)
                                             : NULL;
    bool complete = format && format->read(&table, file, scratch, error);

    apr_pool_destroy(scratch);
    return complete && (file->items->nelts > 0 || rpki_fail(error, "the file allocates nothing"));
}
