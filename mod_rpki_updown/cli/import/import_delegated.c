/* The registries' extended statistics: registry|cc|type|start|value|date|status|opaque-id. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "cli/import/import_format.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

enum {
    REGISTRY,
    COUNTRY,
    TYPE,
    START,
    VALUE,
    DATE,
    STATUS,
    OPAQUE_ID
};

/* The first line is version|registry|serial|records|startdate|enddate|UTCoffset. */
enum {
    VERSION = 0,
    VERSION_RECORDS = 3
};

static const char *const types[RPKI_FAMILY_COUNT] = {"asn", "ipv4", "ipv6"};
static const char *const held_statuses[] = {"allocated", "assigned"};
static const char *const unheld_statuses[] = {"available", "reserved", "ianapool", "ietf"};

/* The index of the cell's text among the words, or `count`. */
static size_t find_word(const char *cell, const char *const *words, size_t count)
{
    size_t i = 0;

    while (i < count && strcasecmp(cell, words[i]) != 0)
        i++;
    return i;
}

#define IS_AMONG(cell, words) (find_word(cell, words, RPKI_COUNT(words)) < RPKI_COUNT(words))

static bool is_version_line(const rpki_row_t *row, uint64_t *records)
{
    const char *version = rpki_row_cell(row, VERSION);

    return version[0] == '2' && (version[1] == '\0' || version[1] == '.') &&
           rpki_parse_unsigned(rpki_row_cell(row, VERSION_RECORDS), UINT32_MAX, records);
}

static bool is_header(const rpki_row_t *row)
{
    uint64_t records = 0;

    return is_version_line(row, &records) || (!strcasecmp(rpki_row_cell(row, TYPE), "type") &&
                                              !strcasecmp(rpki_row_cell(row, START), "start"));
}

static bool is_record(const rpki_row_t *row)
{
    return row->count > VALUE && IS_AMONG(row->cells[TYPE], types);
}

/* The value is a prefix length for IPv6, and otherwise a count, not always a power of two. */
static bool parse_range(rpki_family_t family, const char *start, const char *value,
                        rpki_range_t *range, rpki_error_t *error)
{
    uint64_t count = 0;

    if (family == RPKI_IPV6) {
        char prefix[RPKI_RANGE_TEXT_SIZE];
        if ((size_t)snprintf(prefix, sizeof(prefix), "%s/%s", start, value) >= sizeof(prefix))
            return rpki_fail(error, "'%s/%s' is not an IPv6 prefix", start, value);
        return rpki_range_parse(family, prefix, range, error);
    }
    if (!rpki_range_parse(family, start, range, error))
        return false;
    if (rpki_number_compare(range->min, range->max) != 0)
        return rpki_fail(error, "the start '%s' is not a single number or address", start);

    uint64_t room = (uint64_t)UINT32_MAX - range->min.low + 1;
    if (!rpki_parse_unsigned(value, room, &count) || count == 0)
        return rpki_fail(error, "the value '%s' is not a count from 1 to %" PRIu64, value, room);
    range->max.low += count - 1;
    return true;
}

static bool read_row(void *context, const rpki_row_t *row, rpki_error_t *error)
{
    rpki_import_file_t *file = context;
    const char *type = rpki_row_cell(row, TYPE);
    const char *status = rpki_row_cell(row, STATUS);
    uint64_t records = 0;

    if (is_version_line(row, &records))
        file->records_declared += records;
    if (is_header(row) || strcasecmp(rpki_row_cell(row, DATE), "summary") == 0)
        return true;

    file->records_found++;
    if (row->count <= STATUS)
        return rpki_fail(error, "expected registry|cc|type|start|value|date|status|opaque-id");
    if (!is_record(row))
        return rpki_fail(error, "the type '%s' is not asn, ipv4 or ipv6", type);
    if (IS_AMONG(status, unheld_statuses))
        return true;
    if (!IS_AMONG(status, held_statuses))
        return rpki_fail(error, "the status '%s' is not allocated, assigned, available or reserved",
                         status);
    if (rpki_row_cell(row, OPAQUE_ID)[0] == '\0') {
        file->records_without_holder++;
        return true;
    }

    rpki_import_item_t item = {.child = row->cells[OPAQUE_ID],
                               .class_name = file->only_class,
                               .family = (rpki_family_t)find_word(type, types, RPKI_COUNT(types)),
                               .line = row->line};
    if (!parse_range(item.family, row->cells[START], row->cells[VALUE], &item.range, error))
        return false;
    rpki_import_file_add(file, item);
    return true;
}

static bool read_table(const rpki_table_t *table, rpki_import_file_t *file, apr_pool_t *pool,
                       rpki_error_t *error)
{
    if (!file->only_class)
        return rpki_fail(error, "the delegated-extended format names no class; give --class");
    file->delegated = true;
    if (!rpki_rows_read(table->text, table->delimiter, table->line, read_row, file, pool, error))
        return false;
    return file->items->nelts > 0 || file->records_without_holder == 0 ||
           rpki_fail(error, "no opaque id names a holder; use the extended statistics file");
}

const rpki_import_format_t rpki_import_delegated = {{RPKI_IMPORT_DELIMITERS, is_header, is_record},
                                                    read_table};
