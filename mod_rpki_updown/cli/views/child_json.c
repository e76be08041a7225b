#include "cli/views/child_json.h"

#include "ca/keys/key_pair.h"
#include "cli/views/record_json.h"
#include "lib/base/text.h"

json_t *rpki_json_child_row(const void *item, apr_pool_t *pool)
{
    const rpki_child_view_t *view = item;
    json_t *row = json_object();
    json_t *allocations = json_array();
    rpki_resources_t held = {0};
    size_t certificates = 0;

    for (int i = 0; i < view->holdings->nelts; i++) {
        const rpki_holding_t *holding = &APR_ARRAY_IDX(view->holdings, i, rpki_holding_t);
        certificates += rpki_holding_certificate_count(holding);
        if (rpki_resources_empty(&holding->allocation))
            continue;
        held = rpki_resources_union(&held, &holding->allocation, pool);
        json_t *allocation = json_pack("{s:o}", "class", rpki_json_text(holding->class_name, pool));
        json_array_append_new(allocations,
                              rpki_json_with_resources(allocation, &holding->allocation, pool));
    }
    json_object_set_new(row, "handle", rpki_json_text(view->child.handle, pool));
    json_object_set_new(row, "state", json_string(view->child.suspended ? "suspended" : "active"));
    json_object_set_new(row, "last_contact", rpki_json_time(view->contact.last_seen, pool));
    json_object_set_new(row, "certificates", rpki_json_count(certificates));
    rpki_json_with_resources(row, &held, pool);
    json_object_set_new(row, "allocations", allocations);
    return row;
}

static json_t *child_key(const char *class_name, const rpki_child_key_t *key, apr_pool_t *pool)
{
    json_t *row = json_object();

    json_object_set_new(row, "class", rpki_json_text(class_name, pool));
    json_object_set_new(row, "key_id", json_string(rpki_key_id_hex(&key->request.key_id, pool)));
    json_object_set_new(row, "serial", rpki_json_serial(&key->issued, pool));
    json_object_set_new(row, "not_after", rpki_json_expiry(&key->issued, pool));
    return rpki_json_with_resources(row, &key->certified, pool);
}

json_t *rpki_json_child(const rpki_child_view_t *view, apr_pool_t *pool)
{
    const rpki_child_t *child = &view->child;
    const char *dialect = child->dialect_pinned ? rpki_dialect_rules(child->dialect)->name : "auto";
    json_t *record = rpki_json_child_row(view, pool);
    json_t *keys = json_array();

    for (int i = 0; i < view->holdings->nelts; i++) {
        const rpki_holding_t *holding = &APR_ARRAY_IDX(view->holdings, i, rpki_holding_t);
        for (size_t k = 0; k < holding->key_count; k++)
            json_array_append_new(keys, child_key(holding->class_name, &holding->keys[k], pool));
    }
    json_object_set_new(record, "enrolled", rpki_json_time(child->enrolled_at, pool));
    json_object_set_new(record, "last_signing_time",
                        rpki_json_time(view->contact.their_signing_time, pool));
    json_object_set_new(record, "anchor_sha256", rpki_json_fingerprint(child->anchor, pool));
    json_object_set_new(record, "tls_cert_sha256",
                        rpki_json_fingerprint(child->tls_certificate, pool));
    json_object_set_new(record, "dialect", json_string(dialect));
    json_object_set_new(record, "sia_head", rpki_json_text(child->sia_head, pool));
    json_object_set_new(record, "crmf", json_boolean(child->crmf_authenticator.data));
    json_object_set_new(record, "keys", keys);
    return record;
}
