#include "store/codec.h"

#include <limits.h>
#include <string.h>

#include <apr_strings.h>

enum {
    LENGTH_SIZE = 4,
    NUMBER_SIZE = 8
};

#define ABSENT UINT32_MAX

rpki_codec_t rpki_codec_writer(apr_pool_t *pool)
{
    return (rpki_codec_t){.output.pool = pool};
}

rpki_codec_t rpki_codec_reader(rpki_bytes_t input, apr_pool_t *pool)
{
    return (rpki_codec_t){.reading = true, .input = input, .output.pool = pool};
}

bool rpki_codec_finished(const rpki_codec_t *codec)
{
    return !codec->damaged && codec->input.size == 0;
}

/* The next bytes of the input, or absent if there are too few. */
static rpki_bytes_t take(rpki_codec_t *codec, size_t size)
{
    codec->damaged |= size > codec->input.size;
    if (codec->damaged)
        return (rpki_bytes_t){0};
    rpki_bytes_t taken = {codec->input.data, size};
    codec->input = (rpki_bytes_t){codec->input.data + size, codec->input.size - size};
    return taken;
}

void rpki_codec_fixed(rpki_codec_t *codec, uint8_t *bytes, size_t size)
{
    if (!codec->reading) {
        rpki_buffer_add(&codec->output, bytes, size);
        return;
    }
    rpki_bytes_t taken = take(codec, size);
    if (taken.data)
        memcpy(bytes, taken.data, size);
    else
        memset(bytes, 0, size);
}

static uint64_t code_unsigned(rpki_codec_t *codec, uint64_t value, size_t size)
{
    uint8_t bytes[NUMBER_SIZE];
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> (CHAR_BIT * (size - 1 - i)));
    rpki_codec_fixed(codec, bytes, size);
    value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << CHAR_BIT | bytes[i];
    return value;
}

void rpki_codec_number(rpki_codec_t *codec, int64_t *number)
{
    *number = (int64_t)code_unsigned(codec, (uint64_t)*number, NUMBER_SIZE);
}

unsigned rpki_codec_choice(rpki_codec_t *codec, unsigned value, unsigned limit)
{
    value = (unsigned)code_unsigned(codec, value, 1);
    codec->damaged |= value >= limit;
    return value < limit ? value : 0;
}

void rpki_codec_flag(rpki_codec_t *codec, bool *flag)
{
    *flag = rpki_codec_choice(codec, *flag, 2);
}

void rpki_codec_bytes(rpki_codec_t *codec, rpki_bytes_t *bytes)
{
    uint64_t size = code_unsigned(codec, bytes->data ? bytes->size : ABSENT, LENGTH_SIZE);
    if (codec->reading)
        *bytes = size == ABSENT ? (rpki_bytes_t){0} : take(codec, (size_t)size);
    else if (bytes->data)
        rpki_buffer_add(&codec->output, bytes->data, bytes->size);
}

void rpki_codec_optional_text(rpki_codec_t *codec, const char **text)
{
    rpki_bytes_t bytes = *text ? rpki_bytes_from_text(*text) : (rpki_bytes_t){0};
    rpki_codec_bytes(codec, &bytes);
    if (codec->reading)
        *text = apr_pstrmemdup(codec->output.pool, (const char *)bytes.data, bytes.size);
}

void rpki_codec_text(rpki_codec_t *codec, const char **text)
{
    rpki_codec_optional_text(codec, text);
    if (codec->reading && !*text)
        *text = "";
}

void rpki_codec_name(rpki_codec_t *codec, const char **name)
{
    if (!codec->reading) {
        rpki_buffer_add(&codec->output, *name, strlen(*name) + 1);
        return;
    }
    size_t length = strnlen((const char *)codec->input.data, codec->input.size);
    rpki_bytes_t taken = take(codec, length + 1);
    *name = taken.data ? apr_pstrmemdup(codec->output.pool, (const char *)taken.data, length) : "";
}

void *rpki_codec_array(rpki_codec_t *codec, void *items, size_t *count, size_t item_size)
{
    *count = (size_t)code_unsigned(codec, *count, LENGTH_SIZE);
    if (!codec->reading)
        return items;
    /* Every item takes at least a byte, which bounds what a damaged count can allocate. */
    codec->damaged |= *count > codec->input.size;
    if (codec->damaged)
        *count = 0;
    return *count > 0 ? apr_pcalloc(codec->output.pool, *count * item_size) : NULL;
}

static void code_address(rpki_codec_t *codec, rpki_family_t family, rpki_number_t *number)
{
    uint8_t bytes[RPKI_MAX_NUMBER_SIZE];
    rpki_number_to_bytes(family, *number, bytes);
    rpki_codec_fixed(codec, bytes, rpki_family_bits(family) / CHAR_BIT);
    if (codec->reading)
        *number = rpki_number_from_bytes(family, bytes);
}

void rpki_codec_range(rpki_codec_t *codec, rpki_family_t family, rpki_range_t *range)
{
    code_address(codec, family, &range->min);
    code_address(codec, family, &range->max);
    codec->damaged |= rpki_number_compare(range->min, range->max) > 0;
}

static void code_set(rpki_codec_t *codec, rpki_family_t family, rpki_set_t *set)
{
    /* Writing leaves the ranges as they are. */
    rpki_range_t *ranges =
        rpki_codec_array(codec, (rpki_range_t *)set->ranges, &set->count, sizeof *ranges);
    for (size_t i = 0; i < set->count; i++) {
        rpki_codec_range(codec, family, &ranges[i]);
        codec->damaged |= i > 0 && rpki_number_compare(ranges[i - 1].max, ranges[i].min) >= 0;
    }
    set->ranges = ranges;
}

void rpki_codec_resources(rpki_codec_t *codec, rpki_resources_t *resources)
{
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        code_set(codec, family, &resources->sets[family]);
}
