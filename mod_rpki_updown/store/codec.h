/*
 * The encoding of keys and records. One function lists a record's fields and so both writes and
 * reads it; the two cannot drift apart.
 *
 * Numbers are 8 bytes, big-endian, so keys sort by them. Flags and choices are one byte. Text and
 * bytes follow a 4-byte length, which is all ones when they are absent.
 */
#ifndef RPKI_STORE_CODEC_H
#define RPKI_STORE_CODEC_H

#include "lib/resources/resources.h"

typedef struct {
    bool reading;
    bool damaged; /* the input ran out or held a value that cannot be; fields then read as empty */
    unsigned version; /* of the record, for fields that earlier versions lack */
    rpki_bytes_t input;
    rpki_buffer_t output;
} rpki_codec_t;

rpki_codec_t rpki_codec_writer(apr_pool_t *pool);
/* What is read may point into the input. */
rpki_codec_t rpki_codec_reader(rpki_bytes_t input, apr_pool_t *pool);
/* Whether a reader used all of its input and found it sound. */
bool rpki_codec_finished(const rpki_codec_t *codec);

void rpki_codec_fixed(rpki_codec_t *codec, uint8_t *bytes, size_t size);
void rpki_codec_number(rpki_codec_t *codec, int64_t *number);
void rpki_codec_flag(rpki_codec_t *codec, bool *flag);
/* For enums: writes `value`, or reads one. Returns it; it is always below `limit`. */
unsigned rpki_codec_choice(rpki_codec_t *codec, unsigned value, unsigned limit);
void rpki_codec_bytes(rpki_codec_t *codec, rpki_bytes_t *bytes);
void rpki_codec_text(rpki_codec_t *codec, const char **text); /* read as "" if absent */
void rpki_codec_optional_text(rpki_codec_t *codec, const char **text);
/* For keys: text that ends in a NUL instead, so that names sort as text does. */
void rpki_codec_name(rpki_codec_t *codec, const char **name);

/* An array's length. Returns `items`, or when reading new zeroed ones, for the caller to code. */
void *rpki_codec_array(rpki_codec_t *codec, void *items, size_t *count, size_t item_size);

void rpki_codec_range(rpki_codec_t *codec, rpki_family_t family, rpki_range_t *range);
void rpki_codec_resources(rpki_codec_t *codec, rpki_resources_t *resources); /* no inherit */

#endif
