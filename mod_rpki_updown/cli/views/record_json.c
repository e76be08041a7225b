#include "cli/views/record_json.h"

#include "ca/keys/key_pair.h"
#include "ca/registry/classes.h"
#include "ca/signing/signing.h"
#include "lib/base/text.h"

const char *rpki_class_profile_name(rpki_profile_t profile)
{
    return profile == RPKI_PROFILE_DRAFT ? "draft" : "rfc";
}

static json_t *class_key(const rpki_class_key_t *key, rpki_stage_t stage, apr_pool_t *pool)
{
    json_t *row = json_object();

    json_object_set_new(row, "stage", json_string(rpki_stage_name(stage)));
    json_object_set_new(row, "key_id", json_string(rpki_key_id_hex(&key->id, pool)));
    json_object_set_new(row, "since", rpki_json_time(key->since, pool));
    json_object_set_new(row, "not_after", rpki_json_time(key->not_after, pool));
    json_object_set_new(row, "cert_url", rpki_json_text(key->cert_url, pool));
    return row;
}

static const char *class_state(const rpki_class_t *class)
{
    if (!class->keys[RPKI_KEY_ACTIVE].certificate.data)
        return "uncertified";
    if (class->keys[RPKI_KEY_STAGED].present)
        return "staging";
    return class->keys[RPKI_KEY_RETIRING].present ? "retiring" : "active";
}

json_t *rpki_json_class(const void *item, apr_pool_t *pool)
{
    const rpki_class_t *class = item;
    const rpki_class_key_t *active = &class->keys[RPKI_KEY_ACTIVE];
    json_t *row = json_object();
    json_t *keys = json_array();

    for (rpki_stage_t stage = RPKI_KEY_ACTIVE; stage < RPKI_KEY_STAGES; stage++) {
        if (class->keys[stage].present)
            json_array_append_new(keys, class_key(&class->keys[stage], stage, pool));
    }
    json_object_set_new(row, "name", rpki_json_text(class->name, pool));
    json_object_set_new(row, "state", json_string(class_state(class)));
    json_object_set_new(row, "profile", json_string(rpki_class_profile_name(class->profile)));
    json_object_set_new(row, "parent", rpki_json_text(class->parent, pool));
    json_object_set_new(row, "parent_class", rpki_json_text(class->parent_class, pool));
    json_object_set_new(row, "not_after", rpki_json_time(active->not_after, pool));
    rpki_json_with_resources(row, &active->resources, pool);
    json_object_set_new(row, "keys", keys);
    return row;
}

json_t *rpki_json_parent(const void *item, apr_pool_t *pool)
{
    const rpki_parent_t *parent = item;
    json_t *row = json_object();

    json_object_set_new(row, "name", rpki_json_text(parent->name, pool));
    json_object_set_new(row, "service_uri", rpki_json_text(parent->service_uri, pool));
    json_object_set_new(row, "parent_handle", rpki_json_text(parent->parent_handle, pool));
    json_object_set_new(row, "child_handle", rpki_json_text(parent->child_handle, pool));
    json_object_set_new(row, "dialect", json_string(rpki_dialect_rules(parent->dialect)->name));
    json_object_set_new(row, "last_contact", rpki_json_time(parent->contact.last_seen, pool));
    json_object_set_new(row, "last_sync", rpki_json_time(parent->synced_at, pool));
    json_object_set_new(row, "last_error", rpki_json_text(parent->last_error, pool));
    return row;
}

json_t *rpki_json_repository(const void *item, apr_pool_t *pool)
{
    const rpki_repository_t *repository = item;
    const rpki_delivery_t *delivery = &repository->delivery;
    json_t *row = json_object();

    json_object_set_new(row, "sia_base", rpki_json_text(repository->sia_base, pool));
    json_object_set_new(row, "service_uri", rpki_json_text(repository->service_uri, pool));
    json_object_set_new(row, "publisher_handle",
                        rpki_json_text(repository->publisher_handle, pool));
    json_object_set_new(row, "rrdp_notification_uri",
                        rpki_json_text(repository->notification_uri, pool));
    json_object_set_new(row, "last_contact", rpki_json_time(repository->contact.last_seen, pool));
    json_object_set_new(row, "last_success", rpki_json_time(delivery->succeeded_at, pool));
    json_object_set_new(row, "next_update", rpki_json_time(delivery->next_update, pool));
    json_object_set_new(row, "last_error", rpki_json_text(delivery->error, pool));
    return row;
}

json_t *rpki_json_serial(const rpki_issued_t *issued, apr_pool_t *pool)
{
    return issued->present ? json_string(rpki_serial_hex(&issued->serial, pool)) : json_null();
}

json_t *rpki_json_fingerprint(rpki_bytes_t certificate, apr_pool_t *pool)
{
    if (!certificate.data)
        return json_null();

    rpki_hash_t hash = rpki_sha256(certificate);
    return json_string(rpki_hex(RPKI_BYTES_OF(hash.bytes), pool));
}

json_t *rpki_json_expiry(const rpki_issued_t *issued, apr_pool_t *pool)
{
    return rpki_json_time(issued->present ? issued->not_after : 0, pool);
}

static json_t *placement_json(const void *item, apr_pool_t *pool)
{
    const rpki_placement_t *placement = item;
    json_t *row = json_object();

    json_object_set_new(row, "class", rpki_json_text(placement->class_name, pool));
    json_object_set_new(row, "serial", rpki_json_serial(&placement->issued, pool));
    json_object_set_new(row, "not_after", rpki_json_expiry(&placement->issued, pool));
    return row;
}

json_t *rpki_json_with_placements(json_t *object, const rpki_placements_t *placements,
                                  apr_pool_t *pool)
{
    rpki_items_t all = RPKI_ITEMS(placements->items, placements->count, placement_json);
    const rpki_placement_t first = all.count > 0 ? placements->items[0] : (rpki_placement_t){0};

    json_object_set_new(object, "state", json_string(all.count > 0 ? "signed" : "not-held"));
    json_object_update_new(object, placement_json(&first, pool));
    json_object_set_new(object, "classes", rpki_json_array(all, pool));
    return object;
}
