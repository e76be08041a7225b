#include "validator/point/verdict_codec.h"

#include <stddef.h>
#include <string.h>

enum {
    ALIGNMENT = _Alignof(rpki_range_t)
};

#define CODE(codec, value) rpki_code_plain(codec, &(value), sizeof(value))

/* Whoever adds a member to one of these must add it below. */
_Static_assert(sizeof(rpki_authority_t) == 9 * sizeof(void *), "see code_authority");
_Static_assert(sizeof(void *) != 8 || sizeof(rpki_verdict_t) == 208, "see rpki_code_verdict");

static bool is_reading(const rpki_verdict_codec_t *codec)
{
    return codec->input.data != NULL;
}

/* Returns the bytes that were read or written, or NULL if the input has run out. */
static const void *pass(rpki_verdict_codec_t *codec, const void *data, size_t size)
{
    if (is_reading(codec)) {
        codec->failed |= size > codec->input.size - codec->position;
        if (codec->failed)
            return NULL;
        data = &codec->input.data[codec->position];
    } else if (codec->output) {
        memcpy(&codec->output[codec->position], data, size);
    }
    codec->position += size;
    return data;
}

void rpki_code_plain(rpki_verdict_codec_t *codec, void *value, size_t size)
{
    const void *found = pass(codec, value, size);

    if (found && is_reading(codec))
        memcpy(value, found, size);
}

/* No count is above the number of bytes that follow, so none can make the reader allocate much. */
void rpki_code_count(rpki_verdict_codec_t *codec, size_t *count)
{
    uint32_t value = (uint32_t)*count;

    CODE(codec, value);
    if (is_reading(codec)) {
        codec->failed |= value > codec->input.size - codec->position;
        *count = codec->failed ? 0 : value;
    }
}

void rpki_code_text(rpki_verdict_codec_t *codec, const char **text)
{
    size_t size = *text ? strlen(*text) + 1 : 0;

    rpki_code_count(codec, &size);

    const char *found = size ? pass(codec, *text, size) : NULL;
    if (is_reading(codec)) {
        codec->failed |= found && found[size - 1] != '\0';
        *text = codec->failed ? NULL : found;
    }
}

void *rpki_code_array(rpki_verdict_codec_t *codec, const void *items, size_t *count,
                      size_t item_size)
{
    static const uint8_t padding[ALIGNMENT];

    rpki_code_count(codec, count);
    if (*count == 0)
        return NULL;
    pass(codec, padding, -codec->position % ALIGNMENT);
    items = pass(codec, items, *count * item_size);
    if (!items)
        *count = 0;
    return (void *)items;
}

/* Not every byte is a bool. */
static void code_flag(rpki_verdict_codec_t *codec, bool *flag)
{
    uint8_t value = *flag;

    CODE(codec, value);
    if (is_reading(codec))
        *flag = value != 0;
}

static void code_bytes(rpki_verdict_codec_t *codec, rpki_bytes_t *bytes)
{
    bytes->data = rpki_code_array(codec, bytes->data, &bytes->size, 1);
}

static void code_problems(rpki_verdict_codec_t *codec, rpki_problem_t **link)
{
    size_t count = 0;

    for (const rpki_problem_t *problem = *link; problem; problem = problem->next)
        count++;
    for (rpki_code_count(codec, &count); count > 0 && !codec->failed; count--) {
        if (is_reading(codec))
            *link = apr_pcalloc(codec->pool, sizeof **link);
        CODE(codec, (*link)->rule);
        code_flag(codec, &(*link)->is_error);
        rpki_code_text(codec, &(*link)->message);
        codec->failed |= (*link)->rule >= RPKI_RULE_COUNT || !(*link)->message;
        link = &(*link)->next;
    }
}

static void code_resources(rpki_verdict_codec_t *codec, rpki_resources_t *resources)
{
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t *set = &resources->sets[family];

        code_flag(codec, &set->inherit);
        set->ranges = rpki_code_array(codec, set->ranges, &set->count, sizeof *set->ranges);
    }
}

static void code_authority(rpki_verdict_codec_t *codec, const rpki_authority_t **link)
{
    bool present = *link != NULL;

    code_flag(codec, &present);
    if (!present)
        return;

    rpki_authority_t *authority =
        is_reading(codec) ? apr_pcalloc(codec->pool, sizeof *authority) : (rpki_authority_t *)*link;
    code_bytes(codec, &authority->name);
    code_bytes(codec, &authority->key);
    rpki_code_text(codec, &authority->repository);
    rpki_code_text(codec, &authority->manifest);
    rpki_code_text(codec, &authority->written_repository);
    rpki_code_text(codec, &authority->written_manifest);
    rpki_code_text(codec, &authority->notify);
    *link = authority;
}

void rpki_code_verdict(rpki_verdict_codec_t *codec, rpki_verdict_t *verdict)
{
    rpki_roa_t *roa = &verdict->roa;
    rpki_aspa_t *aspa = &verdict->aspa;

    CODE(codec, verdict->type);
    code_flag(codec, &verdict->valid);
    code_flag(codec, &verdict->decoded);
    CODE(codec, verdict->hash);
    CODE(codec, verdict->key_id);
    CODE(codec, verdict->not_before);
    CODE(codec, verdict->not_after);
    code_problems(codec, &verdict->problems);
    code_resources(codec, &verdict->resources);
    codec->failed |= verdict->type >= RPKI_OBJECT_TYPE_COUNT;
    if (verdict->type == RPKI_OBJECT_CERTIFICATE) {
        code_authority(codec, &verdict->authority);
    } else if (verdict->type == RPKI_OBJECT_ROUTER_CERTIFICATE) {
        code_bytes(codec, &verdict->router_key);
    } else if (verdict->type == RPKI_OBJECT_ROA) {
        CODE(codec, roa->asn);
        roa->prefixes =
            rpki_code_array(codec, roa->prefixes, &roa->prefix_count, sizeof *roa->prefixes);
    } else if (verdict->type == RPKI_OBJECT_ASPA) {
        CODE(codec, aspa->customer);
        aspa->providers =
            rpki_code_array(codec, aspa->providers, &aspa->provider_count, sizeof *aspa->providers);
    }
}
