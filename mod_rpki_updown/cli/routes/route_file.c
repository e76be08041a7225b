#include "cli/routes/route_file.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

static size_t peers_column_of(const rpki_row_t *header)
{
    for (size_t i = 0; i < header->count; i++) {
        if (strcasestr(header->cells[i], "peer") && !strcasestr(header->cells[i], "as") &&
            !strcasestr(header->cells[i], "ip") && !strcasestr(header->cells[i], "addr"))
            return i;
    }
    return RPKI_NO_COLUMN;
}

static bool read_row(void *context, const rpki_row_t *row, rpki_error_t *error)
{
    const reader_t *reader = context;
    const size_t *index = reader->columns.index;
    const char *prefix = rpki_row_cell(row, index[RPKI_COLUMN_PREFIX]);
    uint64_t peers = 1;

    if (!strchr(prefix, '/') && rpki_origin_table.is_header(row))
        return true;
    if (rpki_parse_unsigned(rpki_row_cell(row, reader->peers_column), UINT32_MAX, &peers))
        reader->routes->counts_peers = true;
    return rpki_columns_check(&reader->columns, row, error) &&
           add_route(reader->routes, row->cells[index[RPKI_COLUMN_AS]], prefix, (uint32_t)peers,
                     error);
}

static bool read_table(const rpki_table_t *table, rpki_routes_t *routes, apr_pool_t *pool,
                       rpki_error_t *error)
{
    reader_t reader = {routes, {{0, 1, RPKI_NO_COLUMN}, RPKI_NO_COLUMN}, .peers_column = 2};

    if (rpki_origin_table.is_header(table->first_row)) {
        rpki_row_t header = *table->first_row;

        if (!rpki_columns_of_header(&header, table->delimiter, &reader.columns, error))
            return rpki_fail_within(error, "line %zu", table->line);
        reader.peers_column = peers_column_of(&header);
    } else if (rpki_prefix_column(table->first_row) == 0) {
        reader.columns.index[RPKI_COLUMN_PREFIX] = 0;
        reader.columns.index[RPKI_COLUMN_AS] = 1;
    }
    return rpki_rows_read(table->text, table->delimiter, table->line, read_row, &reader, pool,
                          error);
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
        return read_table(&table, routes, pool, error);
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
