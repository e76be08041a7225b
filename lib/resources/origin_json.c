/* Jansson is given one payload at a time, since its tree of a whole file is ten times the size. */
#include "lib/resources/origin_json.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <jansson.h>

#include "lib/resources/origin_columns.h"

enum {
    NUMBER_SIZE = 32
};

typedef struct {
    const char *at;
    const char *end;
    size_t line;
    bool found_list;
    rpki_origin_visitor_t *visitor;
    void *context;
    apr_array_header_t *customers;
    rpki_error_t *error;
} reader_t;

static void advance(reader_t *reader, size_t size)
{
    for (; size > 0; size--)
        reader->line += *reader->at++ == '\n';
}

static char peek(reader_t *reader)
{
    advance(reader, strspn(reader->at, " \t\n"));
    return *reader->at;
}

static bool take(reader_t *reader, char wanted)
{
    if (peek(reader) != wanted)
        return false;
    reader->at++;
    return true;
}

static bool expect(reader_t *reader, char wanted)
{
    if (peek(reader) == '\0')
        return rpki_fail(reader->error, "the JSON is cut short");
    return take(reader, wanted) || rpki_fail(reader->error, "not JSON: '%c' was expected", wanted);
}

static json_t *next_value(reader_t *reader)
{
    json_error_t fault;
    json_t *value =
        json_loadb(reader->at, (size_t)(reader->end - reader->at),
                   JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &fault);

    if (value) {
        advance(reader, (size_t)fault.position);
    } else {
        reader->line += fault.line > 0 ? (size_t)fault.line - 1 : 0;
        rpki_fail(reader->error, "not JSON: %s", fault.text);
    }
    return value;
}

static const char *text_of(const json_t *value, char number[NUMBER_SIZE])
{
    if (!json_is_number(value))
        return json_is_null(value) ? "" : json_string_value(value);
    snprintf(number, NUMBER_SIZE, "%.15g", json_number_value(value));
    return number;
}

/* To pass over a maximum length under a name that we do not know would make routes invalid. */
static bool check_other_members(json_t *object, const char *prefix, const rpki_origin_t *origin,
                                rpki_error_t *error)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        char number[NUMBER_SIZE];
        const char *text = text_of(json_object_iter_value(at), number);
        rpki_origin_t other;

        if (text && rpki_column_named(name) == RPKI_COLUMN_OTHER &&
            rpki_origin_parse("0", prefix, text, &other, error) &&
            other.max_length != origin->max_length)
            return rpki_fail(error,
                             "if \"%s\" is the maximum length, name it maxLength; if not, "
                             "add a maxLength",
                             name);
    }
    return true;
}

static bool parse_payload(json_t *object, rpki_origin_t *origin, rpki_error_t *error)
{
    char numbers[RPKI_COLUMN_OTHER][NUMBER_SIZE];
    const char *texts[RPKI_COLUMN_OTHER] = {NULL};

    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        rpki_column_t column = rpki_column_named(name);

        if (column == RPKI_COLUMN_OTHER && strcasestr(name, "max"))
            return rpki_fail(error, "if \"%s\" is the maximum length, name it maxLength", name);
        if (column == RPKI_COLUMN_OTHER)
            continue;
        if (texts[column])
            return rpki_fail(error, "\"%s\" repeats another member", name);
        texts[column] = text_of(json_object_iter_value(at), numbers[column]);
        if (!texts[column])
            return rpki_fail(error, "\"%s\" is neither a string nor a number", name);
    }
    if (!texts[RPKI_COLUMN_AS] || !texts[RPKI_COLUMN_PREFIX])
        return rpki_fail(error, "expected an object with \"asn\" and \"prefix\"");
    return rpki_origin_parse(texts[RPKI_COLUMN_AS], texts[RPKI_COLUMN_PREFIX],
                             texts[RPKI_COLUMN_MAX_LENGTH] ? texts[RPKI_COLUMN_MAX_LENGTH] : "",
                             origin, error) &&
           (texts[RPKI_COLUMN_MAX_LENGTH] ||
            check_other_members(object, texts[RPKI_COLUMN_PREFIX], origin, error));
}

static bool read_payload(reader_t *reader)
{
    size_t line = reader->line;
    json_t *object = next_value(reader);
    rpki_origin_t origin;

    if (!object)
        return false;

    bool parsed = parse_payload(object, &origin, reader->error);
    json_decref(object);
    if (parsed)
        reader->visitor(reader->context, &origin, line);
    else
        reader->line = line;
    return parsed;
}

/* Routinator says "customer". */
static bool read_aspa(reader_t *reader)
{
    json_t *object = next_value(reader);

    if (!object)
        return false;

    const json_t *member = json_object_get(object, "customer_asid");
    char number[NUMBER_SIZE];
    const char *text = text_of(member ? member : json_object_get(object, "customer"), number);
    bool parsed = text ? rpki_asn_parse(text, apr_array_push(reader->customers), reader->error)
                       : rpki_fail(reader->error, "expected an ASPA with \"customer_asid\"");

    json_decref(object);
    return parsed;
}

static bool read_items(reader_t *reader, char open, bool (*read_item)(reader_t *), char close)
{
    if (!expect(reader, open))
        return false;
    if (take(reader, close))
        return true;
    do {
        if (peek(reader) == '\0')
            break;
        if (!read_item(reader))
            return false;
    } while (take(reader, ','));
    return expect(reader, close);
}

static bool read_list(reader_t *reader)
{
    if (reader->found_list)
        return rpki_fail(reader->error, "there is a second list of \"roas\"");
    reader->found_list = true;
    return read_items(reader, '[', read_payload, ']');
}

static bool read_member(reader_t *reader)
{
    json_t *name = peek(reader) == '"' || expect(reader, '"') ? next_value(reader) : NULL;

    if (!name)
        return false;

    bool is_list = strcasecmp(json_string_value(name), "roas") == 0;
    bool is_aspas = strcasecmp(json_string_value(name), "aspas") == 0;
    json_decref(name);
    if (!expect(reader, ':'))
        return false;
    if (is_list)
        return read_list(reader);
    if (is_aspas && reader->customers && peek(reader) == '[')
        return read_items(reader, '[', read_aspa, ']');

    json_t *ignored = next_value(reader);
    bool valid = ignored != NULL;
    json_decref(ignored);
    return valid;
}

bool rpki_origin_json_read(const char *text, rpki_origin_visitor_t *visitor, void *context,
                           apr_array_header_t *customers, rpki_error_t *error)
{
    reader_t reader = {text, text + strlen(text), 1, false, visitor, context, customers, error};
    bool read =
        peek(&reader) == '[' ? read_list(&reader) : read_items(&reader, '{', read_member, '}');

    if (!read)
        return rpki_fail_within(error, "line %zu", reader.line);
    if (peek(&reader) != '\0')
        return rpki_fail(error, "line %zu: more text follows the JSON", reader.line);
    return reader.found_list || rpki_fail(error, "the JSON has no list of \"roas\"");
}
