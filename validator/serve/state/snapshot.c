#include "validator/serve/state/snapshot.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <openssl/rand.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "validator/serve/state/run_record.h"

enum {
    /* StayRTR drops a file that was built a day ago, even if nothing has changed. */
    MAX_BUILD_AGE = RPKI_HOUR
};

typedef struct {
    size_t counts[RPKI_STANDING_COUNT][RPKI_PAYLOAD_KIND_COUNT];
    size_t claims_size;
    size_t causes_size;
    size_t run_size;
    bool has_data;
    bool rejections_incomplete;
} header_t;

rpki_snapshot_t *rpki_snapshot_create(void)
{
    apr_pool_t *pool = rpki_pool_create(NULL);
    rpki_snapshot_t *snapshot = apr_palloc(pool, sizeof *snapshot);

    *snapshot = (rpki_snapshot_t){pool, 1, .rejections = rpki_rejections_create(pool)};
    for (size_t i = 0; i < RPKI_STANDING_COUNT; i++)
        snapshot->payloads[i] = rpki_payloads_create(pool);
    return snapshot;
}

rpki_snapshot_t *rpki_snapshot_hold(rpki_snapshot_t *snapshot)
{
    snapshot->references++;
    return snapshot;
}

void rpki_snapshot_release(rpki_snapshot_t *snapshot)
{
    if (!snapshot || --snapshot->references > 0)
        return;
    json_decref(snapshot->run);
    apr_pool_destroy(snapshot->pool);
}

bool rpki_snapshot_save(const rpki_snapshot_t *snapshot, int descriptor, rpki_error_t *error)
{
    const rpki_rejections_t *rejections = snapshot->rejections;
    char *run = json_dumps(snapshot->run, JSON_COMPACT);
    header_t header = {.claims_size = rejections->claims.size,
                       .causes_size = rejections->causes.size,
                       .run_size = run ? strlen(run) : 0,
                       .has_data = snapshot->has_data,
                       .rejections_incomplete = rejections->incomplete};

    for (size_t i = 0; i < RPKI_STANDING_COUNT; i++) {
        for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
            header.counts[i][kind] = snapshot->payloads[i]->lists[kind].count;
    }

    bool ok = run && rpki_write_all(descriptor, (rpki_bytes_t){(uint8_t *)&header, sizeof header});
    for (size_t i = 0; i < RPKI_STANDING_COUNT; i++) {
        for (rpki_payload_kind_t kind = 0; ok && kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
            ok = rpki_write_all(descriptor,
                                (rpki_bytes_t){snapshot->payloads[i]->lists[kind].items,
                                               header.counts[i][kind] * rpki_payload_size(kind)});
    }
    ok = (ok && rpki_write_all(descriptor, rpki_buffer_bytes(&rejections->claims)) &&
          rpki_write_all(descriptor, rpki_buffer_bytes(&rejections->causes)) &&
          rpki_write_all(descriptor, rpki_bytes_from_text(run))) ||
         rpki_fail_system(error, errno, "cannot hand over the result");
    free(run);
    return ok;
}

static bool read_exactly(int descriptor, void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = read(descriptor, (char *)data + done, size - done);

        if (count <= 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

static bool read_list(int descriptor, rpki_payload_list_t *list, size_t count, size_t item_size)
{
    if (count == 0)
        return true;
    list->items = reallocarray(NULL, count, item_size);
    list->count = list->capacity = list->items ? count : 0;
    return list->items && read_exactly(descriptor, list->items, count * item_size);
}

static bool read_buffer(int descriptor, rpki_buffer_t *buffer, size_t size)
{
    buffer->data = apr_pcalloc(buffer->pool, size + 1);
    buffer->size = size;
    buffer->capacity = size + 1;
    return read_exactly(descriptor, buffer->data, size);
}

static void take_run(rpki_snapshot_t *snapshot, json_t *run)
{
    snapshot->run = run;
    rpki_run_record_anchors(run, &snapshot->anchors, snapshot->anchor_valid, snapshot->pool);
}

rpki_snapshot_t *rpki_snapshot_load(int descriptor, rpki_error_t *error)
{
    rpki_snapshot_t *snapshot = rpki_snapshot_create();
    rpki_buffer_t run = {.pool = snapshot->pool};
    header_t header = {0};
    bool ok = read_exactly(descriptor, &header, sizeof header);

    for (size_t i = 0; i < RPKI_STANDING_COUNT; i++) {
        for (rpki_payload_kind_t kind = 0; ok && kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
            ok = read_list(descriptor, &snapshot->payloads[i]->lists[kind], header.counts[i][kind],
                           rpki_payload_size(kind));
    }
    if (ok && read_buffer(descriptor, &snapshot->rejections->claims, header.claims_size) &&
        read_buffer(descriptor, &snapshot->rejections->causes, header.causes_size) &&
        read_buffer(descriptor, &run, header.run_size))
        take_run(snapshot, json_loads(rpki_buffer_text(&run), 0, NULL));
    snapshot->has_data = header.has_data;
    snapshot->rejections->incomplete = header.rejections_incomplete;
    if (snapshot->run)
        return snapshot;
    rpki_snapshot_release(snapshot);
    rpki_fail(error, "its result cannot be read whole");
    return NULL;
}

rpki_snapshot_t *rpki_snapshot_copy(const rpki_snapshot_t *snapshot)
{
    rpki_snapshot_t *copy = rpki_snapshot_create();
    const rpki_rejections_t *rejections = snapshot->rejections;

    copy->has_data = snapshot->has_data;
    for (size_t i = 0; i < RPKI_STANDING_COUNT; i++)
        rpki_payloads_add_all(copy->payloads[i], snapshot->payloads[i]);
    rpki_buffer_add(&copy->rejections->claims, rejections->claims.data, rejections->claims.size);
    rpki_buffer_add(&copy->rejections->causes, rejections->causes.data, rejections->causes.size);
    copy->rejections->incomplete = rejections->incomplete;
    take_run(copy, json_incref(snapshot->run));
    return copy;
}

void rpki_snapshot_index(rpki_snapshot_t *snapshot)
{
    for (size_t standing = 0; standing < RPKI_STANDING_COUNT; standing++) {
        const rpki_payload_list_t *list = &snapshot->payloads[standing]->lists[RPKI_VRPS];
        const rpki_vrp_t *vrps = list->items;
        rpki_origin_index_t *index = rpki_origin_index_create(snapshot->pool);

        for (size_t i = 0; i < list->count; i++)
            rpki_origin_index_add(
                index, &(rpki_origin_t){
                           vrps[i].asn, vrps[i].family,
                           rpki_range_from_prefix(vrps[i].family, vrps[i].address, vrps[i].length),
                           vrps[i].max_length});
        rpki_origin_index_finish(index);
        snapshot->indexes[standing] = index;
    }
}

static bool serve_the_same(const rpki_snapshot_t *a, const rpki_snapshot_t *b)
{
    const rpki_payloads_t *ours = a->payloads[RPKI_SERVED], *theirs = b->payloads[RPKI_SERVED];
    bool same = a->has_data == b->has_data && a->anchors.count == b->anchors.count;

    for (size_t i = 0; same && i < a->anchors.count; i++)
        same = strcmp(a->anchors.items[i].name, b->anchors.items[i].name) == 0;
    for (rpki_payload_kind_t kind = 0; same && kind < RPKI_PAYLOAD_KIND_COUNT; kind++) {
        same = ours->lists[kind].count == theirs->lists[kind].count;
        for (size_t i = 0; same && i < ours->lists[kind].count; i++) {
            void *one = rpki_payloads_at(ours, kind, i), *other = rpki_payloads_at(theirs, kind, i);

            same = rpki_payload_compare(kind, one, other) == 0 &&
                   rpki_payload_expires(kind, one) == rpki_payload_expires(kind, other) &&
                   *rpki_payload_anchor(kind, one) == *rpki_payload_anchor(kind, other);
        }
    }
    return same;
}

bool rpki_snapshot_follow(rpki_snapshot_t *snapshot, const rpki_snapshot_t *last)
{
    bool same = last && serve_the_same(snapshot, last);

    snapshot->built = rpki_now();
    if (same && snapshot->built < last->built + MAX_BUILD_AGE) {
        snapshot->built = last->built;
        snapshot->tag = last->tag;
    } else if (RAND_bytes((unsigned char *)&snapshot->tag, sizeof snapshot->tag) != 1) {
        snapshot->tag = last ? last->tag + 1 : (uint64_t)snapshot->built;
    }
    return !same;
}
