/* Turns any record into a key and a value, and back, by its table. */
#include <string.h>

#include "ca/state/schema.h"
#include "lib/base/text.h"

const rpki_table_t *rpki_table_of_key(rpki_bytes_t key)
{
#define TABLE_ADDRESS(name) &rpki_##name##_table,
    static const rpki_table_t *const tables[] = {RPKI_TABLES(TABLE_ADDRESS)};
    for (size_t i = 0; i < RPKI_COUNT(tables) && key.size > 0; i++) {
        if (tables[i]->letter == (char)key.data[0])
            return tables[i];
    }
    return NULL;
}

static rpki_bytes_t encode(unsigned first_byte, void (*code)(rpki_codec_t *, void *), void *record,
                           apr_pool_t *pool)
{
    rpki_codec_t codec = rpki_codec_writer(pool);
    codec.version = rpki_codec_choice(&codec, first_byte, UINT8_MAX + 1);
    if (code)
        code(&codec, record);
    return rpki_buffer_bytes(&codec.output);
}

rpki_bytes_t rpki_record_key(const rpki_table_t *table, void *record, apr_pool_t *pool)
{
    return encode((unsigned)table->letter, table->code_key, record, pool);
}

rpki_bytes_t rpki_record_value(const rpki_table_t *table, void *record, apr_pool_t *pool)
{
    return encode(table->version, table->code_value, record, pool);
}

/* The first byte, which must be within the bounds, is a key's letter or a value's version. */
static bool decode(unsigned lowest, unsigned highest, void (*code)(rpki_codec_t *, void *),
                   rpki_bytes_t input, void *record, apr_pool_t *pool)
{
    rpki_codec_t codec = rpki_codec_reader(input, pool);
    codec.version = rpki_codec_choice(&codec, 0, UINT8_MAX + 1);
    codec.damaged |= codec.version < lowest || codec.version > highest;
    if (code)
        code(&codec, record);
    return rpki_codec_finished(&codec);
}

bool rpki_record_decode(const rpki_table_t *table, rpki_bytes_t key, rpki_bytes_t value,
                        void *record, apr_pool_t *pool, rpki_error_t *error)
{
    memset(record, 0, table->record_size);
    unsigned letter = (unsigned)table->letter;
    bool sound_key = decode(letter, letter, table->code_key, key, record, pool);
    if (decode(1, table->version, table->code_value, value, record, pool) && sound_key)
        return true;
    if (value.size > 0 && value.data[0] > table->version)
        return rpki_fail(error,
                         "a %s record has version %u, and this release knows only version %u: "
                         "install the release that wrote it",
                         table->noun, value.data[0], table->version);
    return rpki_fail(error, "the %s record %s is damaged: restore a backup", table->noun,
                     rpki_hex(key, pool));
}
