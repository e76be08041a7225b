/* Import files of either format. What is accepted must be well-formed ranges with names. */
#include "cli/import/import_file.h"
#include "t/fuzz/fuzz.h"

static void read_and_check(rpki_bytes_t contents, const char *only_class, apr_pool_t *pool)
{
    rpki_import_file_t file;
    rpki_error_t error;

    if (!rpki_import_file_read(contents, only_class, &file, pool, &error))
        return;
    for (int i = 0; i < file.items->nelts; i++) {
        const rpki_import_item_t *item = &APR_ARRAY_IDX(file.items, i, rpki_import_item_t);
        fuzz_require(item->child[0] != '\0' && item->class_name[0] != '\0');
        fuzz_require(item->line >= 1 && item->line <= contents.size);
        fuzz_require(rpki_number_compare(item->range.min, item->range.max) <= 0);
        fuzz_require(item->family == RPKI_IPV6 || item->range.max.low <= UINT32_MAX);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();

    read_and_check((rpki_bytes_t){data, size}, NULL, pool);
    read_and_check((rpki_bytes_t){data, size}, "main", pool);
    return 0;
}
