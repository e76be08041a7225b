/*
 * Verdicts as bytes, for the same program to read back. One function both writes and reads each
 * thing, so the two cannot differ. What is read points into the input, which must be aligned.
 */
#ifndef RPKI_VALIDATOR_VERDICT_CODEC_H
#define RPKI_VALIDATOR_VERDICT_CODEC_H

#include "validator/point/verdict.h"

typedef struct {
    rpki_bytes_t input; /* absent for writing */
    uint8_t *output;    /* with neither, `position` finds out how large this must be */
    size_t position;
    bool failed;
    apr_pool_t *pool; /* for what reading makes */
} rpki_verdict_codec_t;

void rpki_code_plain(rpki_verdict_codec_t *codec, void *value, size_t size);
void rpki_code_count(rpki_verdict_codec_t *codec, size_t *count);
void rpki_code_text(rpki_verdict_codec_t *codec, const char **text); /* NULL stays NULL */

/* Takes and returns the items, of a type with no pointer in it. */
void *rpki_code_array(rpki_verdict_codec_t *codec, const void *items, size_t *count,
                      size_t item_size);

/* All but its URI and its file. For reading it must be zeroed. */
void rpki_code_verdict(rpki_verdict_codec_t *codec, rpki_verdict_t *verdict);

#endif
