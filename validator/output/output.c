#include "validator/output/output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <apr_strings.h>
#include <jansson.h>

#include "lib/base/digits.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"
#include "validator/output/stream.h"

static const char asserted_anchor[] = "slurm";

typedef struct {
    FILE *file;
    const rpki_output_t *output;
    const rpki_vrp_t *vrps;
    size_t vrp_count;
    size_t first; /* the VRPs of this part */
    size_t end;
    const char *names[RPKI_MAX_ANCHORS]; /* quoted for the format */
    const char *asserted_name;
    apr_pool_t *pool;
} writer_t;

/* For the lines of VRPs, which are too many for fprintf. */
static void put_text(FILE *file, const char *text)
{
    for (; *text; text++)
        putc_unlocked(*text, file);
}

static void put_number(FILE *file, const char *label, uint64_t number)
{
    char digits[RPKI_MAX_DIGITS + 1];

    rpki_put_digits(digits, number, 10);
    put_text(file, label);
    put_text(file, digits);
}

static void write_providers(FILE *file, const rpki_merged_aspa_t *aspa)
{
    for (size_t i = 0; i < aspa->count; i++)
        fprintf(file, "%s%" PRIu32, i > 0 ? ", " : "", aspa->providers[i].provider);
}

static void put_prefix(FILE *file, const char *label, const rpki_vrp_t *vrp)
{
    rpki_range_t range = rpki_range_from_prefix(vrp->family, vrp->address, vrp->length);
    char text[RPKI_RANGE_TEXT_SIZE];

    put_text(file, label);
    put_text(file, rpki_range_print(vrp->family, range, text));
}

static const char *anchor_of(const writer_t *writer, uint8_t anchor, rpki_time_t expires)
{
    return expires == RPKI_ASSERTED ? writer->asserted_name : writer->names[anchor];
}

static void write_expiry(FILE *file, const char *label, rpki_time_t expires)
{
    if (expires < 0)
        fprintf(file, "%s%" PRId64, label, expires);
    else if (expires != RPKI_ASSERTED)
        put_number(file, label, (uint64_t)expires);
}

static const char *quote_csv(const char *text, apr_pool_t *pool)
{
    if (!strpbrk(text, ",\""))
        return text;
    rpki_buffer_t quoted = {.pool = pool};
    for (; *text; text++)
        rpki_buffer_add(&quoted, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
    return rpki_format(pool, "\"%s\"", rpki_buffer_text(&quoted));
}

static void write_csv(const writer_t *writer)
{
    if (writer->first == 0)
        fputs("ASN,IP Prefix,Max Length,Trust Anchor,Expires\n", writer->file);
    for (size_t i = writer->first; i < writer->end; i++) {
        const rpki_vrp_t *vrp = &writer->vrps[i];
        put_number(writer->file, "AS", vrp->asn);
        put_prefix(writer->file, ",", vrp);
        put_number(writer->file, ",", vrp->max_length);
        put_text(writer->file, ",");
        put_text(writer->file, anchor_of(writer, vrp->anchor, vrp->expires));
        put_text(writer->file, ",");
        write_expiry(writer->file, "", vrp->expires);
        put_text(writer->file, "\n");
    }
}

static const char *quote_json(const char *text, apr_pool_t *pool)
{
    json_t *string = json_string(text);
    char *dumped = json_dumps(string, JSON_ENCODE_ANY);
    const char *quoted = apr_pstrdup(pool, dumped ? dumped : "\"\"");
    free(dumped);
    json_decref(string);
    return quoted;
}

static void start_json_row(FILE *file, bool first)
{
    put_text(file, first ? "\n    {" : ",\n    {");
}

static void finish_json_row(const writer_t *writer, uint8_t anchor, rpki_time_t expires)
{
    put_text(writer->file, ", \"ta\": ");
    put_text(writer->file, anchor_of(writer, anchor, expires));
    write_expiry(writer->file, ", \"expires\": ", expires);
    put_text(writer->file, "}");
}

static void write_json_vrps(const writer_t *writer)
{
    for (size_t i = writer->first; i < writer->end; i++) {
        const rpki_vrp_t *vrp = &writer->vrps[i];
        start_json_row(writer->file, i == 0);
        put_number(writer->file, "\"asn\": ", vrp->asn);
        put_prefix(writer->file, ", \"prefix\": \"", vrp);
        put_number(writer->file, "\", \"maxLength\": ", vrp->max_length);
        finish_json_row(writer, vrp->anchor, vrp->expires);
    }
}

static void write_json_router_keys(const writer_t *writer)
{
    const rpki_payload_list_t *list = &writer->output->payloads->lists[RPKI_ROUTER_KEYS];
    const rpki_router_key_t *keys = list->items;
    for (size_t i = 0; i < list->count; i++) {
        start_json_row(writer->file, i == 0);
        fprintf(writer->file, "\"asn\": %" PRIu32 ", \"ski\": \"%s\", \"pubkey\": \"%s\"",
                keys[i].asn, rpki_hex(RPKI_BYTES_OF(keys[i].key_id.bytes), writer->pool),
                rpki_base64(RPKI_BYTES_OF(keys[i].public_key), 0, writer->pool));
        finish_json_row(writer, keys[i].anchor, keys[i].expires);
    }
}

static void write_json_aspas(const writer_t *writer)
{
    rpki_merged_aspa_t aspa;
    for (size_t index = 0, row = 0;
         rpki_payloads_next_aspa(writer->output->payloads, &index, &aspa); row++) {
        start_json_row(writer->file, row == 0);
        fprintf(writer->file, "\"customer_asid\": %" PRIu32, aspa.providers->customer);
        write_expiry(writer->file, ", \"expires\": ", aspa.expires);
        fputs(", \"providers\": [", writer->file);
        write_providers(writer->file, &aspa);
        fputs("]}", writer->file);
    }
}

static void write_json(const writer_t *writer)
{
    const rpki_payloads_t *payloads = writer->output->payloads;
    if (writer->first == 0)
        fprintf(
            writer->file,
            "{\n  \"metadata\": {\"buildtime\": \"%s\", \"vrps\": %zu, \"bgpsec_pubkeys\": %zu, "
            "\"vaps\": %zu},\n  \"roas\": [",
            rpki_time_format(writer->output->build_time, writer->pool), writer->vrp_count,
            rpki_payloads_count(payloads, RPKI_ROUTER_KEYS),
            rpki_payloads_count(payloads, RPKI_PROVIDERS));
    write_json_vrps(writer);
    if (writer->end < writer->vrp_count)
        return;
    fputs("\n  ],\n  \"bgpsec_keys\": [", writer->file);
    write_json_router_keys(writer);
    fputs("\n  ],\n  \"aspas\": [", writer->file);
    write_json_aspas(writer);
    fputs("\n  ]\n}\n", writer->file);
}

static void write_bird_table(const writer_t *writer, rpki_family_t family, int version)
{
    fprintf(writer->file, "\nroa%d table ROAS%d;\n\nprotocol static {\n", version, version);
    fprintf(writer->file, "\troa%d { table ROAS%d; };\n", version, version);
    for (size_t i = 0; i < writer->vrp_count; i++) {
        const rpki_vrp_t *vrp = &writer->vrps[i];
        if (vrp->family != family)
            continue;
        put_prefix(writer->file, "\troute ", vrp);
        put_number(writer->file, " max ", vrp->max_length);
        put_number(writer->file, " as ", vrp->asn);
        put_text(writer->file, ";\n");
    }
    fputs("}\n", writer->file);
}

static void write_bird(const writer_t *writer)
{
    /* A filter that mentions this changing constant is run again on `birdc configure`. */
    fprintf(writer->file, "define force_roa_table_update = %" PRId64 ";\n",
            writer->output->build_time);
    write_bird_table(writer, RPKI_IPV4, 4);
    write_bird_table(writer, RPKI_IPV6, 6);
}

static void write_openbgpd(const writer_t *writer)
{
    FILE *file = writer->file;
    fputs("roa-set {\n", file);
    for (size_t i = 0; i < writer->vrp_count; i++) {
        const rpki_vrp_t *vrp = &writer->vrps[i];
        put_prefix(file, "\t", vrp);
        if (vrp->max_length > vrp->length)
            put_number(file, " maxlen ", vrp->max_length);
        put_number(file, " source-as ", vrp->asn);
        write_expiry(file, " expires ", vrp->expires);
        put_text(file, "\n");
    }
    fputs("}\n", file);
}

struct rpki_output_format {
    const char *name;
    void (*write)(const writer_t *writer);
    const char *(*quote)(const char *text, apr_pool_t *pool); /* NULL if it names no anchors */
    const char *vrp_mark; /* is on the line of each VRP, and on no other */
};

static const rpki_output_format_t formats[] = {
    {"csv", write_csv, quote_csv, "/"},
    {"json", write_json, quote_json, "\"maxLength\": "},
    {"bird", write_bird, NULL, "\troute "},
    {"openbgpd", write_openbgpd, NULL, " source-as "},
};

const rpki_output_format_t *rpki_output_format_find(const char *name)
{
    for (size_t i = 0; i < RPKI_COUNT(formats); i++) {
        if (strcmp(formats[i].name, name) == 0)
            return &formats[i];
    }
    return NULL;
}

bool rpki_output_print_part(const rpki_output_t *output, size_t first, size_t count, FILE *file,
                            apr_pool_t *pool)
{
    const rpki_output_format_t *format = output->format;
    const rpki_payload_list_t *vrps = &output->payloads->lists[RPKI_VRPS];
    size_t end = count < vrps->count - first ? first + count : vrps->count;
    writer_t writer = {file, output, vrps->items, vrps->count, first, end, .pool = pool};
    if (format->quote) {
        writer.asserted_name = format->quote(asserted_anchor, pool);
        for (size_t i = 0; i < output->anchors->count; i++)
            writer.names[i] = format->quote(output->anchors->items[i].name, pool);
    }
    format->write(&writer);
    return end < vrps->count;
}

bool rpki_output_write(const rpki_output_t *output, const char *path, apr_pool_t *pool,
                       rpki_error_t *error)
{
    rpki_stream_t *stream = rpki_stream_open(path, pool, error);
    if (!stream)
        return false;
    rpki_output_print_part(output, 0, SIZE_MAX, stream->file, pool);
    return rpki_stream_commit(stream, error);
}

size_t rpki_output_count_vrps(const rpki_output_format_t *format, const char *path)
{
    struct stat status;
    if (!path || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;

    char buffer[RPKI_STREAM_BUFFER_SIZE];
    size_t count = 0;
    setvbuf(file, buffer, _IOFBF, sizeof buffer);
    for (char line[1024]; fgets_unlocked(line, sizeof line, file);)
        count += strstr(line, format->vrp_mark) != NULL;
    fclose(file);
    return count;
}
