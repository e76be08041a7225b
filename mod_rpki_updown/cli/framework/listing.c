#include "cli/framework/listing.h"

#include <stdio.h>
#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

enum {
    MAX_COLUMNS = 16,
    MAX_PADDED_WIDTH = 48 /* one long cell does not push every row apart */
};

typedef struct {
    const char *members[MAX_COLUMNS];
    size_t widths[MAX_COLUMNS];
    size_t count;
} columns_t;

rpki_items_t rpki_items_of(const apr_array_header_t *array, rpki_to_json_t *to_json)
{
    return (rpki_items_t){array->elts, (size_t)array->nelts, (size_t)array->elt_size, to_json};
}

static json_t *row_at(rpki_items_t items, size_t index, apr_pool_t *pool)
{
    return items.to_json((const char *)items.first + index * items.item_size, pool);
}

json_t *rpki_json_text(const char *text, apr_pool_t *pool)
{
    if (!text)
        return json_null();

    json_t *valid_utf8 = json_string(text);
    return valid_utf8 ? valid_utf8 : json_string(rpki_printable(text, pool));
}

json_t *rpki_json_time(rpki_time_t time, apr_pool_t *pool)
{
    return time != 0 ? json_string(rpki_time_format(time, pool)) : json_null();
}

json_t *rpki_json_count(size_t count)
{
    return json_integer((json_int_t)count);
}

json_t *rpki_json_array(rpki_items_t items, apr_pool_t *pool)
{
    json_t *rows = json_array();

    for (size_t i = 0; i < items.count; i++)
        json_array_append_new(rows, row_at(items, i, pool));
    return rows;
}

json_t *rpki_json_with_resources(json_t *object, const rpki_resources_t *resources,
                                 apr_pool_t *pool)
{
    for (rpki_family_t family = RPKI_AS; family < RPKI_FAMILY_COUNT; family++)
        json_object_set_new(object, rpki_family_name(family),
                            json_string(rpki_set_format(family, resources->sets[family], pool)));
    return object;
}

static const char *cell_text(const json_t *value, apr_pool_t *pool)
{
    if (json_is_integer(value))
        return rpki_format(pool, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    if (json_is_array(value))
        return rpki_format(pool, "%zu", json_array_size(value));
    if (json_is_boolean(value))
        return json_is_true(value) ? "yes" : "no";
    return json_string_length(value) > 0 ? rpki_printable(json_string_value(value), pool) : "-";
}

/* "last_contact" becomes "last contact", or as a heading "LAST CONTACT". */
static const char *label(const char *member, bool heading, apr_pool_t *pool)
{
    char *text = apr_pstrdup(pool, member);

    for (char *c = text; *c != '\0'; c++)
        *c = (char)(*c == '_' ? ' ' : heading ? apr_toupper(*c) : *c);
    return text;
}

/* A NULL row is the headings. */
static const char *cell_at(const columns_t *columns, size_t index, const json_t *row,
                           apr_pool_t *pool)
{
    const char *member = columns->members[index];

    return row ? cell_text(json_object_get(row, member), pool) : label(member, true, pool);
}

static void measure_row(columns_t *columns, const json_t *row, apr_pool_t *pool)
{
    for (size_t i = 0; i < columns->count; i++) {
        size_t width = strlen(cell_at(columns, i, row, pool));
        if (width > columns->widths[i] && width <= MAX_PADDED_WIDTH)
            columns->widths[i] = width;
    }
}

static void print_row(columns_t *columns, const json_t *row, apr_pool_t *pool)
{
    for (size_t i = 0; i + 1 < columns->count; i++)
        printf("%-*s  ", (int)columns->widths[i], cell_at(columns, i, row, pool));
    puts(cell_at(columns, columns->count - 1, row, pool));
}

static void each_row(rpki_items_t items, columns_t *columns,
                     void (*visit)(columns_t *, const json_t *, apr_pool_t *), apr_pool_t *pool)
{
    visit(columns, NULL, pool);
    for (size_t i = 0; i < items.count; i++) {
        json_t *row = row_at(items, i, pool);
        visit(columns, row, pool);
        json_decref(row);
        apr_pool_clear(pool);
    }
}

static void print_table(rpki_items_t items, const char *members, apr_pool_t *pool)
{
    apr_pool_t *row_pool = rpki_pool_create(pool);
    char *rest = apr_pstrdup(pool, members);
    columns_t columns = {0};

    do
        columns.members[columns.count++] = strsep(&rest, " ");
    while (rest && columns.count < MAX_COLUMNS);
    each_row(items, &columns, measure_row, row_pool);
    each_row(items, &columns, print_row, row_pool);
}

/* A row to a line, which suits grep as well as jq. */
static void print_json_array(rpki_items_t items, apr_pool_t *pool)
{
    apr_pool_t *row_pool = rpki_pool_create(pool);

    putchar('[');
    for (size_t i = 0; i < items.count; i++) {
        json_t *row = row_at(items, i, row_pool);
        fputs(i > 0 ? ",\n  " : "\n  ", stdout);
        json_dumpf(row, stdout, JSON_ENSURE_ASCII);
        json_decref(row);
        apr_pool_clear(row_pool);
    }
    puts(items.count > 0 ? "\n]" : "]");
}

void rpki_print_listing(const rpki_call_t *call, rpki_items_t items, const char *columns)
{
    if (call->options[RPKI_OPTION_JSON])
        print_json_array(items, call->pool);
    else
        print_table(items, columns, call->pool);
}

void rpki_print_section(const char *title, rpki_items_t items, const char *columns,
                        apr_pool_t *pool)
{
    if (items.count == 0)
        return;
    printf("\n%s:\n", title);
    print_table(items, columns, pool);
}

static json_t *as_it_is(const void *item, apr_pool_t *pool)
{
    (void)pool;
    return json_incref(*(json_t *const *)item);
}

static void print_array(const char *title, const json_t *array, apr_pool_t *pool)
{
    apr_array_header_t *rows = apr_array_make(pool, 4, sizeof(json_t *));
    rpki_buffer_t members = {.pool = pool};
    json_t *first = json_array_get(array, 0);

    for (size_t i = 0; i < json_array_size(array); i++)
        APR_ARRAY_PUSH(rows, json_t *) = json_array_get(array, i);
    for (void *at = json_object_iter(first); at; at = json_object_iter_next(first, at))
        rpki_buffer_printf(&members, "%s%s", members.size > 0 ? " " : "", json_object_iter_key(at));
    rpki_print_section(title, rpki_items_of(rows, as_it_is), rpki_buffer_text(&members), pool);
}

static void print_members(json_t *record, apr_pool_t *pool)
{
    const char *member;
    json_t *value;

    json_object_foreach(record, member, value)
    {
        if (!json_is_array(value))
            printf("%-20s %s\n", rpki_format(pool, "%s:", label(member, false, pool)),
                   cell_text(value, pool));
    }
    json_object_foreach(record, member, value)
    {
        if (json_is_array(value))
            print_array(member, value, pool);
    }
}

void rpki_print_record(const rpki_call_t *call, json_t *record)
{
    if (call->options[RPKI_OPTION_JSON]) {
        json_dumpf(record, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
        putchar('\n');
    } else {
        print_members(record, call->pool);
    }
    json_decref(record);
}
