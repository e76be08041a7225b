#include "cli/output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "lib/pool.h"
#include "lib/resources_text.h"
#include "lib/text.h"

enum {
    PEM_LINE_WIDTH = 64,
    MAX_COLUMNS = 16,
    MAX_PADDED_WIDTH = 48 /* one long cell does not push every row apart */
};

RPKI_PRINTF(4, 0)
static void print_line(FILE *stream, const char *prefix, apr_pool_t *pool, const char *format,
                       va_list arguments)
{
    char *line = NULL;

    if (vasprintf(&line, format, arguments) < 0)
        abort();
    if (stream == stderr)
        fflush(stdout); /* keeps the order when both go to one place */
    fprintf(stream, "%s%s\n", prefix, rpki_printable(line, pool));
    free(line);
}

void rpki_say(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stdout, "", pool, format, arguments);
    va_end(arguments);
}

void rpki_note(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stderr, "", pool, format, arguments);
    va_end(arguments);
}

void rpki_warn(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stderr, "rpki-ca: warning: ", pool, format, arguments);
    va_end(arguments);
}

void rpki_print_document(rpki_bytes_t document, apr_pool_t *pool)
{
    char *text = apr_pstrmemdup(pool, (const char *)document.data, document.size);
    const char *end = text + document.size;
    char separator = '\0';

    while (text < end) {
        size_t length = strcspn(text, "\t\r\n");
        separator = text[length];
        text[length] = '\0';
        fputs(rpki_printable(text, pool), stdout);
        if (separator == '\t' || separator == '\n')
            putchar(separator);
        text += length + 1;
    }
    if (separator != '\n')
        putchar('\n');
}

bool rpki_output_flush(rpki_error_t *error)
{
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           rpki_fail_system(error, errno, "cannot write to standard output");
}

const char *rpki_counted(size_t count, const char *one, const char *many, apr_pool_t *pool)
{
    return rpki_format(pool, "%zu %s", count, count == 1 ? one : many);
}

char *rpki_certificate_pem(rpki_bytes_t der, apr_pool_t *pool)
{
    return rpki_format(pool, "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n",
                       rpki_base64(der, PEM_LINE_WIDTH, pool));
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

json_t *rpki_json_with_resources(json_t *object, const rpki_resources_t *resources,
                                 apr_pool_t *pool)
{
    for (rpki_family_t family = RPKI_AS; family < RPKI_FAMILY_COUNT; family++)
        json_object_set_new(object, rpki_family_name(family),
                            json_string(rpki_set_format(family, resources->sets[family], pool)));
    return object;
}

void rpki_print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    putchar('\n');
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

static void print_table(const json_t *rows, const char *columns, apr_pool_t *parent)
{
    apr_pool_t *pool = rpki_pool_create(parent);
    size_t row_count = json_array_size(rows) + 1;
    const char *(*cells)[MAX_COLUMNS] = apr_palloc(pool, row_count * sizeof(*cells));
    size_t widths[MAX_COLUMNS] = {0};
    size_t count = 0;

    for (char *rest = apr_pstrdup(pool, columns); rest && count < MAX_COLUMNS; count++) {
        const char *member = strsep(&rest, " ");
        for (size_t r = 0; r < row_count; r++) {
            const char *text =
                r == 0 ? label(member, true, pool)
                       : cell_text(json_object_get(json_array_get(rows, r - 1), member), pool);
            if (strlen(text) > widths[count] && strlen(text) <= MAX_PADDED_WIDTH)
                widths[count] = strlen(text);
            cells[r][count] = text;
        }
    }
    for (size_t r = 0; r < row_count; r++) {
        for (size_t c = 0; c + 1 < count; c++)
            printf("%-*s  ", (int)widths[c], cells[r][c]);
        puts(cells[r][count - 1]);
    }
    apr_pool_destroy(pool);
}

void rpki_print_listing(const rpki_call_t *call, json_t *rows, const char *columns)
{
    if (call->options[RPKI_OPTION_JSON])
        rpki_print_json(rows);
    else
        print_table(rows, columns, call->pool);
    json_decref(rows);
}

static const char *scalar_members(json_t *object, apr_pool_t *pool)
{
    rpki_buffer_t members = {.pool = pool};
    const char *member;
    json_t *value;

    json_object_foreach(object, member, value)
    {
        if (!json_is_array(value))
            rpki_buffer_printf(&members, "%s%s", members.size > 0 ? " " : "", member);
    }
    return rpki_buffer_text(&members);
}

void rpki_print_section(const char *title, const json_t *rows, const char *columns,
                        apr_pool_t *pool)
{
    if (json_array_size(rows) == 0)
        return;
    printf("\n%s:\n", title);
    print_table(rows, columns, pool);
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
            rpki_print_section(member, value, scalar_members(json_array_get(value, 0), pool), pool);
    }
}

void rpki_print_record(const rpki_call_t *call, json_t *record)
{
    if (call->options[RPKI_OPTION_JSON])
        rpki_print_json(record);
    else
        print_members(record, call->pool);
    json_decref(record);
}
