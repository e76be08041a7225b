/* Which columns of a table of ROAs or routes hold the AS, the prefix and the maximum length. */
#ifndef RPKI_LIB_ORIGIN_COLUMNS_H
#define RPKI_LIB_ORIGIN_COLUMNS_H

#include "lib/base/table.h"

typedef enum {
    RPKI_COLUMN_AS,
    RPKI_COLUMN_PREFIX,
    RPKI_COLUMN_MAX_LENGTH,
    RPKI_COLUMN_OTHER
} rpki_column_t;

#define RPKI_NO_COLUMN SIZE_MAX

typedef struct {
    size_t index[RPKI_COLUMN_OTHER];
    size_t width; /* of the header, or RPKI_NO_COLUMN */
} rpki_columns_t;

extern const rpki_table_format_t rpki_origin_table;

/* Only the letters count, in either case: "Max Length", "maxLength" and "max_length" are one. */
rpki_column_t rpki_column_named(const char *heading);

/* Where spaces delimit, this first joins the words of headings such as "IP Prefix". */
bool rpki_columns_of_header(rpki_row_t *header, char delimiter, rpki_columns_t *columns,
                            rpki_error_t *error);

/*
 * Between spaces an empty cell or one of two words shifts those after it, so this fails if another
 * column stands among the known ones.
 */
bool rpki_columns_check_adjacent(const rpki_columns_t *columns, rpki_error_t *error);

/*
 * Has a table without a header begin with the text. Returns the last comment above its first row
 * that is a header and fits that row, with its delimiter; or NULL.
 */
const rpki_row_t *rpki_header_in_comments(const char *text, rpki_table_t *table, char *delimiter,
                                          apr_pool_t *pool);

/* Fails if the '#' could as well be the start of a cell that we do not read, such as "#4711". */
bool rpki_columns_check_comment(const rpki_columns_t *columns, const rpki_row_t *comment,
                                rpki_error_t *error);

/* For a table without a header: the first cell with a slash, or RPKI_NO_COLUMN. */
size_t rpki_prefix_column(const rpki_row_t *row);

/* Fails if the row is wider than the header, or lacks the AS or the prefix. */
bool rpki_columns_check(const rpki_columns_t *columns, const rpki_row_t *row, rpki_error_t *error);

#endif
