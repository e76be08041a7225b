/* What the readers of the import formats provide, and what they share. */
#ifndef RPKI_CLI_IMPORT_FORMAT_H
#define RPKI_CLI_IMPORT_FORMAT_H

#include "cli/import/import_file.h"
#include "lib/base/table.h"

#define RPKI_IMPORT_DELIMITERS ",;\t|"

typedef struct {
    rpki_table_format_t table; /* first, so that a table's format leads back here */
    bool (*read)(const rpki_table_t *table, rpki_import_file_t *file, apr_pool_t *pool,
                 rpki_error_t *error);
} rpki_import_format_t;

extern const rpki_import_format_t rpki_import_csv;
extern const rpki_import_format_t rpki_import_delegated;

/* Copies the names. */
void rpki_import_file_add(rpki_import_file_t *file, rpki_import_item_t item);

#endif
