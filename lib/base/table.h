/* Finds the table in a file that somebody saved: its encoding, its start and its delimiter. */
#ifndef RPKI_LIB_TABLE_H
#define RPKI_LIB_TABLE_H

#include "lib/base/rows.h"

enum {
    RPKI_MAX_TABLE_SIZE = 1 << 30
};

typedef struct {
    const char *delimiters;                   /* to try, in this order */
    bool (*is_header)(const rpki_row_t *row); /* NULL if it has none */
    bool (*is_record)(const rpki_row_t *row);
} rpki_table_format_t;

/* From its header, or from its first row if it has none, to the end of the file. */
typedef struct {
    const rpki_table_format_t *format;
    const char *text;
    size_t line;
    char delimiter;
    const rpki_row_t *first_row;
} rpki_table_t;

/* As rpki_text_decode, but unpacks gzip, and names the other containers that people try. */
bool rpki_table_decode(rpki_bytes_t contents, char **text, apr_pool_t *pool, rpki_error_t *error);

/* Looks for the first of the formats, which end in NULL. `expected` describes them in the error. */
bool rpki_table_find(const char *text, const rpki_table_format_t *const *formats,
                     const char *expected, rpki_table_t *table, apr_pool_t *pool,
                     rpki_error_t *error);

#endif
