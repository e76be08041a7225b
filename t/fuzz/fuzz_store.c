/* Backups, and the store's records: a key as store/codec.h writes bytes, and then the value. */
#include "t/fuzz/fuzz.h"

#include "ca/maintenance/backup.h"
#include "ca/state/schema.h"

static void read_as_record(rpki_bytes_t input, apr_pool_t *pool)
{
    rpki_codec_t codec = rpki_codec_reader(input, pool);
    rpki_bytes_t key = {0};
    rpki_codec_bytes(&codec, &key);
    const rpki_table_t *table = rpki_table_of_key(key);
    if (!table)
        return;
    void *record = apr_palloc(pool, table->record_size);
    rpki_error_t error;
    if (!rpki_record_decode(table, key, codec.input, record, pool, &error))
        return;
    key = rpki_record_key(table, record, pool);
    rpki_bytes_t value = rpki_record_value(table, record, pool);
    fuzz_require(rpki_record_decode(table, key, value, record, pool, &error));
    fuzz_require(rpki_bytes_equal(rpki_record_value(table, record, pool), value));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    read_as_record((rpki_bytes_t){data, size}, pool);

    rpki_error_t error;
    FILE *in = size > 0 ? fmemopen((void *)data, size, "r") : NULL;
    if (in) {
        rpki_backup_check(in, pool, &error);
        fclose(in);
    }
    return 0;
}
