#include "ca/issuing/placements.h"

#include <string.h>

#include "ca/issuing/products.h"
#include "lib/encoding/access.h"

bool rpki_placements_revoke(const rpki_tx_t *tx, rpki_placements_t *placements, const char *file,
                            const char *class_name, const char *reason)
{
    size_t before = placements->count;
    placements->count = 0;
    for (size_t i = 0; i < before; i++) {
        rpki_placement_t placement = placements->items[i];
        rpki_class_t class = {.name = placement.class_name};
        if (class_name && strcmp(class_name, class.name) != 0) {
            placements->items[placements->count++] = placement;
            continue;
        }
        rpki_load(tx, &class);
        rpki_product_revoke(tx, &class, file, &placement.issued, (rpki_event_t){.reason = reason});
    }
    return placements->count < before;
}

static rpki_placement_t *find(const rpki_placements_t *placements, const char *class_name)
{
    for (size_t i = 0; i < placements->count; i++) {
        if (strcmp(placements->items[i].class_name, class_name) == 0)
            return &placements->items[i];
    }
    return NULL;
}

static void append(rpki_placements_t *placements, rpki_placement_t placement, apr_pool_t *pool)
{
    rpki_placement_t *items = apr_palloc(pool, (placements->count + 1) * sizeof *items);
    for (size_t i = 0; i < placements->count; i++)
        items[i] = placements->items[i];
    items[placements->count++] = placement;
    placements->items = items;
}

static bool sign(const rpki_tx_t *tx, const rpki_class_t *class, const rpki_placed_object_t *object,
                 rpki_issued_t *issued, const char *reason)
{
    rpki_terms_t terms = rpki_terms_under(&tx->authority, class, RPKI_KEY_ACTIVE, tx->pool);
    terms.subject.sia = rpki_sia_of_object(
        rpki_url(&tx->authority, &terms.issuer, class->name, object->file, tx->pool), tx->pool);
    terms.resources = object->resources;
    terms.not_after = rpki_renewed_expiry(&tx->policy, issued->not_after, tx->now);
    terms.content_type = object->content_type;
    terms.content = object->content;
    if (rpki_issued_matches(tx, issued, &terms))
        return true;

    if (!reason)
        reason = issued->present ? rpki_why_replaced(tx, issued, &terms)
                                 : "the class holds its resources";
    rpki_event_t event = {.detail = object->description, .reason = reason};
    return rpki_product_issue(tx, class, object->file, &terms, issued, event);
}

static bool align_in(const rpki_tx_t *tx, const rpki_class_t *class, rpki_placements_t *placements,
                     const rpki_placed_object_t *object, const char *reason)
{
    if (!rpki_resources_encompass(&class->keys[RPKI_KEY_ACTIVE].resources, &object->resources)) {
        rpki_placements_revoke(tx, placements, object->file, class->name,
                               "the class no longer holds its resources");
        return true;
    }
    /* It outlasts the class's certificate, which the parent may have renewed unknown to us. */
    rpki_placement_t *placed = find(placements, class->name);
    if (placed)
        return sign(tx, class, object, &placed->issued, reason);
    if (!rpki_class_is_valid(class, tx->now))
        return true;

    rpki_placement_t fresh = {.class_name = class->name};
    if (!sign(tx, class, object, &fresh.issued, reason))
        return false;
    append(placements, fresh, tx->pool);
    return true;
}

bool rpki_placements_align(const rpki_tx_t *tx, const apr_array_header_t *classes,
                           rpki_placements_t *placements, const rpki_placed_object_t *object,
                           const char *reason)
{
    bool complete = true;
    for (int i = 0; i < classes->nelts; i++)
        complete &=
            align_in(tx, &APR_ARRAY_IDX(classes, i, rpki_class_t), placements, object, reason);
    return complete;
}

rpki_time_t rpki_placements_renewal(const rpki_tx_t *tx, const rpki_placements_t *placements)
{
    rpki_time_t first = placements->items[0].issued.not_after;
    for (size_t i = 1; i < placements->count; i++) {
        if (placements->items[i].issued.not_after < first)
            first = placements->items[i].issued.not_after;
    }
    return rpki_renewal_time(&tx->policy, first);
}
