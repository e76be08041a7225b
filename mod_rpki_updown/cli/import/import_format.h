/* What the readers of the import formats provide, and what they share. */
#ifndef RPKI_CLI_IMPORT_FORMAT_H
#define RPKI_CLI_IMPORT_FORMAT_H

#include "cli/import/import_file.h"
#include "cli/import/rows.h"

/* The table within a file: from its header, or from its first row if it has none, to the end. */
typedef struct {
    const char *text;
    size_t line;
    char delimiter;
    const rpki_row_t *first_row;
} rpki_import_table_t;

typedef struct {
    bool (*is_header)(const rpki_row_t *row);
    bool (*is_record)(const rpki_row_t *row);
    bool (*read)(const rpki_import_table_t *table, rpki_import_file_t *file, apr_pool_t *pool,
                 rpki_error_t *error);
} rpki_import_format_t;

extern const rpki_import_format_t rpki_import_csv;
extern const rpki_import_format_t rpki_import_delegated;

/* Copies the names. */
void rpki_import_file_add(rpki_import_file_t *file, rpki_import_item_t item);

#endif
