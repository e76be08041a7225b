#include "cli/import/import_format.h"

#include <apr_strings.h>

static const char *kept_name(rpki_import_file_t *file, const char *name)
{
    const char *kept = apr_hash_get(file->names, name, APR_HASH_KEY_STRING);

    if (!kept) {
        kept = apr_pstrdup(file->items->pool, name);
        apr_hash_set(file->names, kept, APR_HASH_KEY_STRING, kept);
    }
    return kept;
}

void rpki_import_file_add(rpki_import_file_t *file, rpki_import_item_t item)
{
    item.child = kept_name(file, item.child);
    item.class_name = kept_name(file, item.class_name);
    APR_ARRAY_PUSH(file->items, rpki_import_item_t) = item;
}
