/*
 * A backup is a line that names its format, then frames: the keys, the records, and one that ends
 * it. A frame is an 8-byte length and a frame_t as store/codec.h writes it. Each holds the SHA-256
 * of the one before, so that damage, reordering and truncation all show.
 */
#include "ca/maintenance/backup.h"

#include <errno.h>
#include <string.h>

#include <apr_strings.h>

#include "ca/issuing/class_keys.h"
#include "ca/issuing/products.h"
#include "ca/maintenance/catch_up.h"
#include "ca/maintenance/publishers_catch_up.h"
#include "ca/publishing/manifests.h"
#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/transaction.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

#define HEADING "rpki-ca backup, format "

enum {
    HEADING_SIZE = 64,
    LENGTH_SIZE = 8,
    MAX_FRAME_SIZE = 1 << 26
};

typedef enum {
    FRAME_KEY,
    FRAME_RECORD,
    FRAME_END,
    FRAME_KINDS
} frame_kind_t;

typedef struct {
    rpki_hash_t previous;
    frame_kind_t kind;
    rpki_bytes_t name;
    rpki_bytes_t value;
} frame_t;

typedef struct {
    FILE *file;
    rpki_hash_t chain;
} stream_t;

static void code_frame(rpki_codec_t *codec, frame_t *frame)
{
    rpki_codec_fixed(codec, frame->previous.bytes, sizeof frame->previous.bytes);
    frame->kind = rpki_codec_choice(codec, frame->kind, FRAME_KINDS);
    rpki_codec_bytes(codec, &frame->name);
    rpki_codec_bytes(codec, &frame->value);
}

/* What the first frame holds. From format 2 on, it covers the format's number. */
static rpki_hash_t first_link(uint64_t format)
{
    uint8_t number = (uint8_t)format;
    return format == 1 ? (rpki_hash_t){0} : rpki_sha256((rpki_bytes_t){&number, 1});
}

/* A failure stays in the stream's error flag. */
static void write_frame(stream_t *stream, frame_t frame, apr_pool_t *pool)
{
    rpki_codec_t body = rpki_codec_writer(pool);
    frame.previous = stream->chain;
    code_frame(&body, &frame);
    stream->chain = rpki_sha256(rpki_buffer_bytes(&body.output));

    rpki_codec_t length = rpki_codec_writer(pool);
    rpki_codec_number(&length, &(int64_t){(int64_t)body.output.size});
    fwrite(length.output.data, 1, length.output.size, stream->file);
    fwrite(body.output.data, 1, body.output.size, stream->file);
}

static bool write_keys(const rpki_tx_t *tx, stream_t *stream)
{
    const char *name = "";
    frame_t frame = {.kind = FRAME_KEY};
    while (rpki_keyring_export(tx->ca->keyring, &name, &frame.value, tx->pool, tx->error)) {
        if (!*name)
            return true;
        frame.name = rpki_bytes_from_text(name);
        write_frame(stream, frame, tx->pool);
    }
    return false;
}

static bool write_all(const rpki_tx_t *tx, void *context)
{
    stream_t *stream = context;
    if (!rpki_require_all_keys(tx))
        return false;
    fprintf(stream->file, HEADING "%d\n", RPKI_STORE_FORMAT);
    if (!write_keys(tx, stream))
        return false;

    apr_pool_t *scratch = rpki_pool_create(tx->pool);
    rpki_scan_t scan = {.prefix = rpki_bytes_from_text("")};
    frame_t frame = {.kind = FRAME_RECORD};
    while (!ferror(stream->file) && rpki_txn_next(tx->txn, &scan, &frame.value, scratch)) {
        frame.name = rpki_scan_key(&scan);
        if (frame.value.size > MAX_FRAME_SIZE / 2)
            return rpki_fail(tx->error, "a record of %zu bytes is too large for a backup",
                             frame.value.size);
        if (rpki_table_of_key(frame.name))
            write_frame(stream, frame, scratch);
        apr_pool_clear(scratch);
    }
    return true;
}

bool rpki_backup_write(rpki_ca_t *ca, FILE *out, apr_pool_t *pool, rpki_error_t *error)
{
    stream_t stream = {out, first_link(RPKI_STORE_FORMAT)};
    if (!rpki_transact(ca, write_all, &stream, pool, error))
        return false;
    /* Only now is it known that the store was read to its end. */
    write_frame(&stream, (frame_t){.kind = FRAME_END}, pool);
    return (fflush(out) == 0 && !ferror(out)) ||
           rpki_fail_system(error, errno, "cannot write the backup");
}

static bool read_heading(stream_t *stream, rpki_error_t *error)
{
    char line[HEADING_SIZE];
    uint64_t format;
    if (fseek(stream->file, 0, SEEK_SET) != 0)
        return rpki_fail_system(error, errno, "the backup must be a file, to be read twice");
    if (!fgets(line, sizeof line, stream->file) || strncmp(line, HEADING, strlen(HEADING)) != 0)
        return rpki_fail(error, "this is not a file that `rpki-ca backup` wrote");
    line[strcspn(line, "\n")] = '\0';
    if (!rpki_parse_unsigned(&line[strlen(HEADING)], RPKI_STORE_FORMAT, &format))
        return rpki_fail(
            error,
            "the backup has format %s, and this release knows only formats up to %d: install "
            "the release that wrote it",
            &line[strlen(HEADING)], RPKI_STORE_FORMAT);
    stream->chain = first_link(format);
    return true;
}

static rpki_bytes_t read_exactly(FILE *file, size_t size, apr_pool_t *pool)
{
    uint8_t *bytes = apr_palloc(pool, size);
    return fread(bytes, 1, size, file) == size ? (rpki_bytes_t){bytes, size} : (rpki_bytes_t){0};
}

static bool read_frame(stream_t *stream, frame_t *frame, apr_pool_t *pool, rpki_error_t *error)
{
    int64_t size = 0;
    rpki_codec_t length = rpki_codec_reader(read_exactly(stream->file, LENGTH_SIZE, pool), pool);
    rpki_codec_number(&length, &size);
    rpki_bytes_t body = {0};
    if (size > 0 && size <= MAX_FRAME_SIZE)
        body = read_exactly(stream->file, (size_t)size, pool);

    rpki_codec_t codec = rpki_codec_reader(body, pool);
    *frame = (frame_t){0};
    code_frame(&codec, frame);
    if (!rpki_codec_finished(&codec) || !rpki_hash_equal(&frame->previous, &stream->chain))
        return rpki_fail(error, "the backup is %s before byte %ld",
                         feof(stream->file) ? "cut short, or damaged" : "damaged",
                         ftell(stream->file));
    stream->chain = rpki_sha256(body);
    return true;
}

/* Calls `use`, if there is one, for each frame of one kind. */
static bool read_all(stream_t *stream, frame_kind_t kind,
                     bool (*use)(const frame_t *, void *, apr_pool_t *, rpki_error_t *),
                     void *context, apr_pool_t *pool, rpki_error_t *error)
{
    if (!read_heading(stream, error))
        return false;
    apr_pool_t *scratch = rpki_pool_create(pool);
    for (frame_t frame; read_frame(stream, &frame, scratch, error); apr_pool_clear(scratch)) {
        if (frame.kind == FRAME_END && (frame.name.data || getc(stream->file) != EOF))
            return rpki_fail(error, "the backup is damaged: it goes on after its end");
        if (frame.kind == FRAME_END || frame.kind > kind)
            return true;
        if (use && frame.kind == kind && !use(&frame, context, scratch, error))
            return false;
    }
    return false;
}

bool rpki_backup_check(FILE *in, apr_pool_t *pool, rpki_error_t *error)
{
    return read_all(&(stream_t){.file = in}, FRAME_END, NULL, NULL, pool, error);
}

static bool restore_key(const frame_t *frame, void *keyring, apr_pool_t *pool, rpki_error_t *error)
{
    const char *name = apr_pstrmemdup(pool, (const char *)frame->name.data, frame->name.size);
    return rpki_keyring_add(keyring, name, frame->value, pool, error);
}

static bool restore_record(const frame_t *frame, void *txn, apr_pool_t *pool, rpki_error_t *error)
{
    (void)pool;
    (void)error;
    rpki_txn_put(txn, frame->name, frame->value);
    return true;
}

typedef struct {
    stream_t stream;
    rpki_restoration_t *result;
    apr_array_header_t *classes; /* of rpki_class_t */
    rpki_last_tree_t *tree;      /* or NULL */
    int warnings_of_tree;        /* those that a repeated transaction keeps */
} restore_t;

/* Notes what must be known before anything is made. */
static bool survey_record(const frame_t *frame, void *context, apr_pool_t *scratch,
                          rpki_error_t *error)
{
    restore_t *restore = context;
    const rpki_table_t *table = rpki_table_of_key(frame->name);
    if (!table)
        return rpki_fail(error, "the backup holds a record of an unknown kind");
    if (table == &rpki_class_table) {
        apr_pool_t *pool = restore->classes->pool;
        return rpki_record_decode(table, frame->name, rpki_bytes_copy(frame->value, pool),
                                  apr_array_push(restore->classes), pool, error);
    }
    if (table == &rpki_event_table) {
        rpki_event_t event;
        if (!rpki_record_decode(table, frame->name, frame->value, &event, scratch, error))
            return false;
        restore->result->last_change = event.time;
    }
    if (table == &rpki_listing_table) {
        rpki_listing_t listing;
        if (!rpki_record_decode(table, frame->name, frame->value, &listing, scratch, error))
            return false;
        restore->result->products +=
            strcmp(listing.point, RPKI_ROOT_POINT) != 0 && !rpki_is_superseded_point(listing.point);
    }
    return true;
}

static bool restore_records(const rpki_tx_t *tx, void *context)
{
    restore_t *restore = context;
    if (!read_all(&restore->stream, FRAME_RECORD, restore_record, tx->txn, tx->pool, tx->error))
        return false;
    rpki_audit(tx, (rpki_event_t){.action = "restore",
                                  .detail = "whatever happened after the last entry is lost"});
    /* Relying parties may have later serials of the session than the backup knows. */
    rpki_rrdp_session_t session = {0};
    rpki_erase(tx, &session);

    /* The transaction began on an empty store, and so with the default policy. */
    rpki_tx_t restored = *tx;
    rpki_service_t service = {.policy = tx->policy};
    rpki_load(tx, &service);
    restored.policy = service.policy;
    apr_array_clear(restore->result->changes);
    restore->result->warnings->nelts = restore->warnings_of_tree;
    if (restore->tree && !rpki_catch_up(&restored, restore->tree, restore->result->changes,
                                        restore->result->warnings))
        return false;
    rpki_load(tx, &restored.authority);
    if (!rpki_publishers_catch_up(&restored, restore->tree ? restore->tree->root : NULL,
                                  restore->result->changes, restore->result->warnings))
        return false;

    for (int i = 0; i < restore->classes->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(restore->classes, i, rpki_class_t);
        for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
            if (class->keys[stage].present)
                rpki_manifest_skip_ahead(&restored, &class->keys[stage].id);
        }
    }
    return true;
}

bool rpki_backup_restore(FILE *in, const rpki_restore_options_t *options,
                         rpki_restoration_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    *result = (rpki_restoration_t){.changes = apr_array_make(pool, 1, sizeof(const char *)),
                                   .warnings = apr_array_make(pool, 1, sizeof(const char *))};
    restore_t restore = {.stream.file = in,
                         .result = result,
                         .classes = apr_array_make(pool, 1, sizeof(rpki_class_t))};
    if (!rpki_backup_check(in, pool, error) ||
        !read_all(&restore.stream, FRAME_RECORD, survey_record, &restore, pool, error))
        return false;
    if (options->published) {
        restore.tree = apr_palloc(pool, sizeof *restore.tree);
        if (!rpki_last_tree_read(options->published, restore.classes, restore.tree,
                                 result->warnings, pool, error))
            return false;
        restore.warnings_of_tree = result->warnings->nelts;
    }
    return rpki_ca_prepare(options->directory, options->user, options->actor, &result->ca, pool,
                           error) &&
           read_all(&restore.stream, FRAME_KEY, restore_key, result->ca->keyring, pool, error) &&
           rpki_transact(result->ca, restore_records, &restore, pool, error);
}
