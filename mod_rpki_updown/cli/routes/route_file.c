#include "cli/routes/route_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <apr_lib.h>

#include "lib/base/gzip.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/resources/origin_columns.h"

/* Of a line of `bgpdump -m`. With ADD-PATH, a number comes before the path. */
enum {
    DUMP_TYPE,
    DUMP_EVENT = 2,
    DUMP_PEER_AS = 4,
    DUMP_PREFIX,
    DUMP_PATH,
    DUMP_FIELDS = DUMP_PATH + 3
};

typedef struct {
    rpki_routes_t *routes;
    rpki_columns_t columns;
    size_t peers_column;
    size_t headings; /* 0 without a header */
    char delimiter;
} reader_t;

static apr_status_t free_items(void *routes)
{
    free(((rpki_routes_t *)routes)->items);
    return APR_SUCCESS;
}

static bool add_route(rpki_routes_t *routes, const char *origin, const char *prefix, uint32_t peers,
                      rpki_error_t *error)
{
    if (routes->count == routes->capacity) {
        routes->capacity = routes->capacity > 0 ? 2 * routes->capacity : 1024;
        rpki_seen_route_t *grown = reallocarray(routes->items, routes->capacity, sizeof *grown);
        if (!grown)
            rpki_out_of_memory(APR_ENOMEM);
        routes->items = grown;
    }
    rpki_seen_route_t *seen = &routes->items[routes->count];
    bool is_set = origin[0] == '{' && origin[strlen(origin) - 1] == '}';

    if (!rpki_route_parse(is_set ? "0" : origin, prefix, &seen->route, error))
        return false;
    seen->peers = peers;
    routes->has_family[seen->route.family] = true;
    routes->count++;
    return true;
}

static bool starts_with(const char *text, const char *start)
{
    return strncasecmp(text, start, strlen(start)) == 0;
}

static bool is_bgpdump(const char *line)
{
    return starts_with(line, "TABLE_DUMP") || starts_with(line, "BGP4MP");
}

/* RFC 6811 section 2. The brackets are those of a confederation. */
static const char *origin_of_path(const char *path, const char *peer_as)
{
    size_t length = strlen(path);

    if (length == 0 || path[length - 1] == ')' || path[length - 1] == ']')
        return peer_as;

    const char *last = strrchr(path, path[length - 1] == '}' ? '{' : ' ');
    return last ? last + (*last == ' ') : path;
}

static bool is_dump_row(const rpki_row_t *row)
{
    return row->count > DUMP_EVENT && is_bgpdump(row->cells[DUMP_TYPE]);
}

static bool read_dump_row(void *routes, const rpki_row_t *row, rpki_error_t *error)
{
    if (!is_dump_row(row))
        return rpki_fail(error, "expected a line of bgpdump -m");

    const char *event = row->cells[DUMP_EVENT];
    if (strcasecmp(event, "W") == 0 || strcasecmp(event, "STATE") == 0)
        return true;

    /* Without the field after it, the path may have lost its end. */
    size_t path = strcasestr(row->cells[DUMP_TYPE], "_AP") ? DUMP_PATH + 1 : DUMP_PATH;
    if (row->count <= path + 1)
        return rpki_fail(error, "the line is cut short");
    return add_route(routes, origin_of_path(row->cells[path], row->cells[DUMP_PEER_AS]),
                     row->cells[DUMP_PREFIX], 1, error);
}

/* A dump as bgpdump wrote it is large, and has nothing that needs a parser of CSV. */
static bool read_plain_dump(char *text, size_t first_line, rpki_routes_t *routes,
                            rpki_error_t *error)
{
    for (rpki_row_t row = {.line = first_line}; text; row.line++) {
        char *line = strsep(&text, "\n");

        if (line[strspn(line, " \t|")] == '\0' || rpki_is_comment(line))
            continue;
        for (row.count = 0; line && row.count < DUMP_FIELDS; row.count++)
            row.cells[row.count] = rpki_trim(strsep(&line, "|"));
        if (!read_dump_row(routes, &row, error))
            return rpki_fail_within(error, "line %zu", row.line);
    }
    return true;
}

static bool trusts_peers(const reader_t *reader)
{
    return reader->routes->peers_doubt.message[0] == '\0';
}

static bool is_about_peers(const char *heading)
{
    return strcasestr(heading, "peer") && !strcasestr(heading, "as") &&
           !strcasestr(heading, "ip") && !strcasestr(heading, "addr");
}

/* "Peer" and "Peer ID" say which one sees the route. Between spaces, "Peer Count" is two cells. */
static bool is_count(const rpki_row_t *header, size_t column, char delimiter)
{
    const char *heading = header->cells[column];

    return strcasestr(heading, "peers") || strcasestr(heading, "count") ||
           (delimiter == ' ' && strcasecmp(rpki_row_cell(header, column + 1), "count") == 0);
}

static void find_peers_column(reader_t *reader, const rpki_row_t *header, char delimiter)
{
    const char *earlier = NULL;

    reader->peers_column = RPKI_NO_COLUMN;
    for (size_t i = 0; i < header->count; i++) {
        if (!is_about_peers(header->cells[i]))
            continue;
        if (earlier && trusts_peers(reader))
            rpki_fail(&reader->routes->peers_doubt,
                      "line %zu: both '%.80s' and '%.80s' could be the count of peers",
                      header->line, earlier, header->cells[i]);
        if (is_count(header, i, delimiter))
            reader->peers_column = i;
        earlier = header->cells[i];
    }
}

/* Files that were joined have more than one. */
static bool read_header(reader_t *reader, const rpki_row_t *row, char delimiter,
                        rpki_error_t *error)
{
    rpki_row_t header = *row;

    if (!rpki_columns_of_header(&header, delimiter, &reader->columns, error))
        return false;
    reader->headings = header.count;
    find_peers_column(reader, &header, delimiter);
    if (delimiter != ' ')
        return true;

    /* The count is the third column that is read here. */
    rpki_columns_t used = reader->columns;
    used.index[RPKI_COLUMN_MAX_LENGTH] = reader->peers_column;
    if (rpki_columns_check_adjacent(&used, error))
        return true;
    if (trusts_peers(reader))
        rpki_fail(&reader->routes->peers_doubt,
                  "line %zu: spaces do not show which column is the count of peers", row->line);
    used.index[RPKI_COLUMN_MAX_LENGTH] = RPKI_NO_COLUMN;
    return rpki_columns_check_adjacent(&used, error);
}

/* Also the "312.0" of a column of numbers with gaps, but not "1.000", which may be a thousand. */
static bool parse_peers(const char *text, uint64_t *peers)
{
    char number[sizeof "4294967295"];
    size_t size = strcspn(text, ".,");
    const char *fraction = text + size + (text[size] != '\0');
    size_t zeros = strspn(fraction, "0");

    if (size >= sizeof number || fraction[zeros] != '\0' || zeros == strlen("000"))
        return false;
    snprintf(number, sizeof number, "%.*s", (int)size, text);
    return rpki_parse_unsigned(number, UINT32_MAX, peers);
}

static uint32_t peers_of_row(const reader_t *reader, const rpki_row_t *row)
{
    const char *text = rpki_row_cell(row, reader->peers_column);
    rpki_error_t *doubt = &reader->routes->peers_doubt;
    uint64_t peers = 1;
    bool readable = parse_peers(text, &peers);
    size_t next = reader->peers_column + 1;

    reader->routes->counts_peers |= *text != '\0';
    if (!trusts_peers(reader))
        return (uint32_t)peers;
    if (*text == '\0')
        rpki_fail(doubt, "line %zu: the count of peers is missing", row->line);
    else if (!readable)
        rpki_fail(doubt, "line %zu: the count of peers \"%.80s\" is not a plain number", row->line,
                  text);
    else if (next >= reader->headings && apr_isdigit(rpki_row_cell(row, next)[0]))
        rpki_fail(doubt, "line %zu: a number without a heading follows the count of peers",
                  row->line);
    return (uint32_t)peers;
}

static bool read_row(void *context, const rpki_row_t *row, rpki_error_t *error)
{
    reader_t *reader = context;
    const size_t *index = reader->columns.index;
    const char *prefix = rpki_row_cell(row, index[RPKI_COLUMN_PREFIX]);

    if (!strchr(prefix, '/') && rpki_origin_table.is_header(row))
        return read_header(reader, row, reader->delimiter, error);
    return rpki_columns_check(&reader->columns, row, error) &&
           add_route(reader->routes, row->cells[index[RPKI_COLUMN_AS]], prefix,
                     peers_of_row(reader, row), error);
}

static bool read_comment(void *reader, const rpki_row_t *comment, rpki_error_t *error)
{
    return rpki_columns_check_comment(&((const reader_t *)reader)->columns, comment, error);
}

static bool read_table(const char *text, rpki_table_t *table, rpki_routes_t *routes,
                       apr_pool_t *pool, rpki_error_t *error)
{
    reader_t reader = {routes,
                       {{0, 1, RPKI_NO_COLUMN}, RPKI_NO_COLUMN},
                       .peers_column = 2,
                       .delimiter = table->delimiter};

    if (!rpki_origin_table.is_header(table->first_row)) {
        char delimiter = table->delimiter;
        const rpki_row_t *header = rpki_header_in_comments(text, table, &delimiter, pool);

        if (rpki_prefix_column(table->first_row) == 0) {
            reader.columns.index[RPKI_COLUMN_PREFIX] = 0;
            reader.columns.index[RPKI_COLUMN_AS] = 1;
        }
        if (header && !read_header(&reader, header, delimiter, error))
            return rpki_fail_within(error, "line %zu", header->line);
    }
    return rpki_rows_read_with_comments(table->text, table->delimiter, table->line, read_row,
                                        read_comment, &reader, pool, error);
}

/* Makes it an ordinary table, whose comments begin with '#', and in which an AS set is one cell. */
static void tidy(char *text, rpki_routes_t *routes)
{
    for (char *at = strchr(text, '%'); at; at = strchr(at + 1, '%')) {
        if (at > text && at[-1] != '\n')
            continue;
        if (starts_with(at, "% This file was generated"))
            routes->cut_short = true;
        else if (starts_with(at, "% End of dump"))
            routes->cut_short = false;
        *at = '#';
    }
    for (char *at = strchr(text, '{'); at; at = strchr(at + 1, '{')) {
        size_t size = strspn(at + 1, "0123456789ASas,; \t|");
        if (at[1 + size] == '}')
            memset(at + 1, '0', size);
    }
}

static bool read_text(char *text, rpki_routes_t *routes, apr_pool_t *pool, rpki_error_t *error)
{
    static const rpki_table_format_t dump = {"|,;\t", NULL, is_dump_row};
    static const rpki_table_format_t *const formats[] = {&dump, &rpki_origin_table, NULL};
    static const char expected[] = "a RIS whois dump, lines of bgpdump -m, or CSV with the header "
                                   "Origin,Prefix";
    rpki_table_t table;

    tidy(text, routes);
    if (!rpki_table_find(text, formats, expected, &table, pool, error))
        return false;
    if (table.format != &dump)
        return read_table(text, &table, routes, pool, error);
    routes->counts_peers = true;
    if (table.delimiter == '|' && !strchr(table.text, '"'))
        return read_plain_dump(text + (table.text - text), table.line, routes, error);
    return rpki_rows_read(table.text, table.delimiter, table.line, read_dump_row, routes, pool,
                          error);
}

/* RFC 6396 section 2: a time, and then the type TABLE_DUMP, TABLE_DUMP_V2, BGP4MP or BGP4MP_ET. */
static bool is_mrt(rpki_bytes_t contents)
{
    static const uint8_t types[] = {12, 13, 16, 17};

    return contents.size > 7 && contents.data[4] == 0 && contents.data[6] == 0 &&
           memchr(types, contents.data[5], sizeof types) && contents.data[7] < ' ' &&
           contents.data[7] != '\n' && contents.data[7] != '\r';
}

rpki_routes_t *rpki_route_file_read(rpki_bytes_t contents, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_routes_t *routes = rpki_pool_own(pool, apr_pcalloc(pool, sizeof *routes), free_items);
    apr_pool_t *scratch = rpki_pool_create(pool);
    char *text = NULL;
    bool complete = rpki_gunzip(&contents, RPKI_MAX_TABLE_SIZE, scratch, error) &&
                    (!is_mrt(contents) ||
                     rpki_fail(error, "this is an MRT file; give what bgpdump -m makes of it")) &&
                    rpki_table_decode(contents, &text, scratch, error) &&
                    read_text(text, routes, scratch, error) &&
                    (routes->count > 0 || rpki_fail(error, "the file has no route"));

    apr_pool_destroy(scratch);
    return complete ? routes : NULL;
}

static int compare_routes(const void *left, const void *right)
{
    const rpki_route_t *a = left;
    const rpki_route_t *b = right;
    int order = a->family != b->family ? a->family - b->family
                                       : rpki_number_compare(a->address, b->address);

    if (order == 0)
        order = a->length - b->length;
    return order != 0 ? order : (a->asn > b->asn) - (a->asn < b->asn);
}

void rpki_routes_merge(apr_array_header_t *routes, uint32_t min_peers)
{
    size_t size = (size_t)routes->elt_size;
    char *end = routes->elts + (size_t)routes->nelts * size;
    char *kept = routes->elts;

    qsort(routes->elts, (size_t)routes->nelts, size, compare_routes);
    for (char *first = routes->elts, *next = first; first < end; first = next) {
        uint64_t peers = 0;

        for (; next < end && compare_routes(first, next) == 0; next += size)
            peers += ((const rpki_seen_route_t *)next)->peers;
        if (peers < min_peers)
            continue;
        memmove(kept, first, size);
        ((rpki_seen_route_t *)kept)->peers = peers < UINT32_MAX ? (uint32_t)peers : UINT32_MAX;
        kept += size;
    }
    routes->nelts = (int)((size_t)(kept - routes->elts) / size);
}
