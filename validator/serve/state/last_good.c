#include "validator/serve/state/last_good.h"

#include <string.h>

typedef struct {
    rpki_payload_kind_t kind;
    uint8_t anchor;
    rpki_time_t now;
    rpki_payloads_t *expired; /* or NULL */
} filter_t;

static bool is_under_anchor(const void *payload, const void *context)
{
    const filter_t *filter = context;

    return *rpki_payload_anchor(filter->kind, (void *)payload) == filter->anchor;
}

static void carry(rpki_payloads_t *into, uint8_t anchor, const rpki_payloads_t *from,
                  size_t anchor_then, rpki_time_t now)
{
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++) {
        for (size_t i = 0; i < from->lists[kind].count; i++) {
            void *payload = rpki_payloads_at(from, kind, i);
            rpki_time_t expires = rpki_payload_expires(kind, payload);

            if (*rpki_payload_anchor(kind, payload) != anchor_then || expires == RPKI_ASSERTED ||
                expires < now)
                continue;
            rpki_payloads_add(into, kind, payload, 1);
            *rpki_payload_anchor(kind, rpki_payloads_at(into, kind, into->lists[kind].count - 1)) =
                anchor;
        }
    }
}

bool rpki_last_good_find(const rpki_snapshot_t *last, const rpki_anchor_t *anchor, size_t *then)
{
    for (*then = 0; last && *then < last->anchors.count; ++*then) {
        if (strcmp(anchor->path, last->anchors.items[*then].path) == 0)
            return true;
    }
    return false;
}

void rpki_last_good_carry(rpki_payloads_t *into, const rpki_anchors_t *anchors, uint8_t anchor,
                          const rpki_snapshot_t *last, rpki_time_t now)
{
    size_t then;

    if (!rpki_last_good_find(last, &anchors->items[anchor], &then))
        return;
    carry(into, anchor, last->payloads[RPKI_SERVED], then, now);
    carry(into, anchor, last->payloads[RPKI_SET_ASIDE], then, now);
}

void rpki_last_good_replace(rpki_payloads_t *payloads, uint8_t anchor,
                            const rpki_payloads_t *carried)
{
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        rpki_payloads_remove(payloads, kind, is_under_anchor, &(filter_t){kind, .anchor = anchor});
    rpki_payloads_add_all(payloads, carried);
}

static bool has_expired(const void *payload, const void *context)
{
    const filter_t *filter = context;
    bool expired = rpki_payload_expires(filter->kind, payload) < filter->now;

    if (expired && filter->expired)
        rpki_payloads_add(filter->expired, filter->kind, payload, 1);
    return expired;
}

void rpki_last_good_expire(rpki_snapshot_t *snapshot, rpki_time_t now)
{
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++) {
        rpki_payloads_remove(snapshot->payloads[RPKI_SERVED], kind, has_expired,
                             &(filter_t){kind, 0, now, snapshot->payloads[RPKI_EXPIRED]});
        rpki_payloads_remove(snapshot->payloads[RPKI_SET_ASIDE], kind, has_expired,
                             &(filter_t){kind, .now = now});
    }
}

rpki_time_t rpki_last_good_next_expiry(const rpki_snapshot_t *snapshot, rpki_time_t after)
{
    const rpki_payloads_t *served = snapshot->payloads[RPKI_SERVED];
    rpki_time_t next = RPKI_ASSERTED;

    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++) {
        for (size_t i = 0; i < served->lists[kind].count; i++) {
            rpki_time_t expires = rpki_payload_expires(kind, rpki_payloads_at(served, kind, i));

            if (expires > after && expires < next)
                next = expires;
        }
    }
    return next;
}
