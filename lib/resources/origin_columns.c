#include "lib/resources/origin_columns.h"

#include <stdio.h>
#include <string.h>

#include <apr_lib.h>

enum {
    MAX_HEADING_LETTERS = 32
};

static const struct {
    const char *name;
    const char *headings; /* each between spaces */
} known[RPKI_COLUMN_OTHER] = {
    [RPKI_COLUMN_AS] = {"AS number", " as asn asns asnumber asnum asno asid autnum origin originas "
                                     "originasn originasnumber originatingas originatingasn "
                                     "sourceas autonomoussystem autonomoussystemnumber "},
    [RPKI_COLUMN_PREFIX] = {"prefix", " prefix prefixes ipprefix ipprefixes addressprefix "
                                      "ipaddressprefix network cidr route subnet "},
    [RPKI_COLUMN_MAX_LENGTH] = {"maximum length",
                                " max maxlen maxlength maximumlength maximallength maxprefixlen "
                                "maxprefixlength maximumprefixlength prefixmaxlength "
                                "mostspecificlength mostspecificlengthallowed "},
};

rpki_column_t rpki_column_named(const char *heading)
{
    char word[MAX_HEADING_LETTERS + sizeof "  "] = " ";
    size_t length = 1;

    /* A remark in brackets does not count. A digit makes it a value, such as AS64496. */
    for (; *heading != '\0' && *heading != '('; heading++) {
        if (apr_isdigit(*heading) || length > MAX_HEADING_LETTERS)
            return RPKI_COLUMN_OTHER;
        if (apr_isalpha(*heading))
            word[length++] = (char)apr_tolower(*heading);
    }
    word[length] = ' ';

    rpki_column_t column = RPKI_COLUMN_AS;
    while (column < RPKI_COLUMN_OTHER && !strstr(known[column].headings, word))
        column++;
    return column;
}

size_t rpki_prefix_column(const rpki_row_t *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (strchr(row->cells[i], '/'))
            return i;
    }
    return RPKI_NO_COLUMN;
}

/* Loose, so that a mistake in the first row is refused for what it is, yet a title is none. */
static bool is_record(const rpki_row_t *row)
{
    size_t column = rpki_prefix_column(row);
    const char *prefix = rpki_row_cell(row, column);

    return row->count >= 2 && column <= 1 && strpbrk(prefix, ".:") &&
           prefix[strspn(prefix, "0123456789abcdefABCDEF.:/-")] == '\0' &&
           (column == 0 || strpbrk(row->cells[0], "0123456789"));
}

static bool is_header(const rpki_row_t *row)
{
    bool seen[RPKI_COLUMN_OTHER + 1] = {false};

    for (size_t i = 0; i < row->count; i++) {
        if (apr_isdigit(row->cells[i][0]) && strchr(row->cells[i], '/'))
            return false;
        seen[rpki_column_named(row->cells[i])] = true;
    }
    return seen[RPKI_COLUMN_AS] && seen[RPKI_COLUMN_PREFIX];
}

const rpki_table_format_t rpki_origin_table = {",;\t| ", is_header, is_record};

static void join_words(rpki_row_t *header)
{
    size_t kept = 0;

    for (size_t i = 0; i < header->count; i++) {
        char both[MAX_HEADING_LETTERS + 2];

        snprintf(both, sizeof both, "%s%s", header->cells[i], rpki_row_cell(header, i + 1));

        rpki_column_t column = rpki_column_named(both);
        header->cells[kept++] = column == RPKI_COLUMN_OTHER ? header->cells[i] : known[column].name;
        i += column != RPKI_COLUMN_OTHER;
    }
    header->count = kept;
}

bool rpki_columns_of_header(rpki_row_t *header, char delimiter, rpki_columns_t *columns,
                            rpki_error_t *error)
{
    if (delimiter == ' ')
        join_words(header);
    *columns = (rpki_columns_t){{RPKI_NO_COLUMN, RPKI_NO_COLUMN, RPKI_NO_COLUMN},
                                delimiter == ' ' ? RPKI_NO_COLUMN : header->count};
    for (size_t i = 0; i < header->count; i++) {
        rpki_column_t column = rpki_column_named(header->cells[i]);

        if (column == RPKI_COLUMN_OTHER)
            continue;
        if (columns->index[column] != RPKI_NO_COLUMN)
            return rpki_fail(error, "both '%s' and '%s' could be the column of the %s; rename one",
                             header->cells[columns->index[column]], header->cells[i],
                             known[column].name);
        columns->index[column] = i;
    }
    return true;
}

bool rpki_columns_check(const rpki_columns_t *columns, const rpki_row_t *row, rpki_error_t *error)
{
    if (row->count > columns->width)
        return rpki_fail(error, "%zu columns where the header has %zu", row->count, columns->width);
    for (rpki_column_t column = RPKI_COLUMN_AS; column <= RPKI_COLUMN_PREFIX; column++) {
        if (rpki_row_cell(row, columns->index[column])[0] == '\0')
            return rpki_fail(error, "the %s is missing", known[column].name);
    }
    return true;
}
