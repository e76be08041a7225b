#include "ca/registry/classes.h"

#include <string.h>

#include "ca/issuing/attestation.h"
#include "ca/issuing/class_keys.h"
#include "ca/issuing/holding.h"
#include "ca/issuing/products.h"
#include "ca/registry/publisher_space.h"
#include "ca/state/audit.h"
#include "ca/state/tables.h"
#include "lib/base/text.h"
#include "lib/objects/certificate.h"

enum {
    TAL_LINE_WIDTH = 64
};

typedef struct {
    const char *name;
    rpki_profile_t profile;
    const rpki_resources_t *resources;
} self_signed_t;

static bool check_name(const char *name, rpki_error_t *error)
{
    size_t length = 0;
    while (rpki_is_class_name_character(name[length]))
        length++;
    if (name[length] == '\0' && length > 0 && length <= RPKI_MAX_CLASS_NAME_LENGTH)
        return true;
    return rpki_fail(
        error,
        "\"%s\" cannot name a class: use 1 to %d letters, digits, '-' and '_', since it "
        "is also a directory in the repository",
        name, RPKI_MAX_CLASS_NAME_LENGTH);
}

/* RFC 8630 section 2.3 */
static bool check_anchor_resources(const rpki_resources_t *resources, rpki_error_t *error)
{
    if (rpki_resources_inherit(resources))
        return rpki_fail(error, "a trust anchor has nobody to inherit from: list its resources");
    return !rpki_resources_empty(resources) ||
           rpki_fail(error, "a self-signed class needs resources: give --as, --ipv4 or --ipv6");
}

static bool add_self_signed(const rpki_tx_t *tx, void *context)
{
    const self_signed_t *wanted = context;
    rpki_class_t class = {.name = wanted->name, .profile = wanted->profile};
    if (rpki_load(tx, &class))
        return rpki_fail(tx->error, "there is already a class named \"%s\"", class.name);
    const char *publisher = rpki_space_publisher_within(tx, class.name);
    if (publisher)
        return rpki_fail(
            tx->error,
            "the folder %s/ of the repository is used by the publisher %s: choose another name",
            class.name, publisher);
    rpki_audit(tx, (rpki_event_t){
                       .action = "class-add", .class_name = class.name, .detail = "self-signed"});
    if (!rpki_class_key_create(tx, &class, RPKI_KEY_ACTIVE) ||
        !rpki_class_key_self_sign(tx, &class, RPKI_KEY_ACTIVE, wanted->resources))
        return false;
    rpki_save(tx, &class);
    return true;
}

bool rpki_class_add_self_signed(rpki_ca_t *ca, const char *name, rpki_profile_t profile,
                                const rpki_resources_t *resources, apr_pool_t *pool,
                                rpki_error_t *error)
{
    return check_name(name, error) && check_anchor_resources(resources, error) &&
           rpki_transact(ca, add_self_signed, &(self_signed_t){name, profile, resources}, pool,
                         error);
}

static bool set_resources(const rpki_tx_t *tx, void *context)
{
    const self_signed_t *wanted = context;
    rpki_class_t class;
    if (!rpki_require_class(tx, wanted->name, &class))
        return false;
    if (class.parent)
        return rpki_fail(tx->error, "the resources of class %s are decided by its parent, %s",
                         class.name, class.parent);
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        const rpki_class_key_t *key = &class.keys[stage];
        if (key->present && !rpki_resources_equal(&key->resources, wanted->resources) &&
            !rpki_class_key_self_sign(tx, &class, stage, wanted->resources))
            return false;
    }
    rpki_save(tx, &class);
    return true;
}

bool rpki_class_set_resources(rpki_ca_t *ca, const char *name, const rpki_resources_t *resources,
                              apr_pool_t *pool, rpki_error_t *error)
{
    self_signed_t wanted = {.name = name, .resources = resources};
    return check_anchor_resources(resources, error) &&
           rpki_transact(ca, set_resources, &wanted, pool, error);
}

/* Holdings may linger for the sake of keys, after their allocations have gone. */
static bool drop_holdings(const rpki_tx_t *tx, const rpki_class_t *class)
{
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_holding_t holding;
    rpki_scan_t scan = rpki_scan(tx, &holding, RPKI_ALL);
    for (; rpki_next(&step, &scan, &holding); apr_pool_clear(step.pool)) {
        if (strcmp(holding.class_name, class->name) != 0)
            continue;
        if (!rpki_resources_empty(&holding.allocation))
            return rpki_fail(tx->error,
                             "%s still has an allocation in class %s: empty it with `rpki-ca "
                             "allocate %s %s` first",
                             holding.child, class->name, holding.child, class->name);
        rpki_account_t account = rpki_account_of(&step, &holding);
        rpki_holding_drop_keys(&step, &account, "the class was removed");
    }
    return true;
}

static bool remove_class(const rpki_tx_t *tx, void *context)
{
    rpki_class_t class;
    if (!rpki_require_class(tx, context, &class))
        return false;
    if (class.parent && class.keys[RPKI_KEY_ACTIVE].present)
        return rpki_fail(tx->error,
                         "%s still certifies class %s: run `rpki-ca parent revoke` first",
                         class.parent, class.name);
    if (!drop_holdings(tx, &class))
        return false;
    rpki_attestations_revoke_all(tx, &class, "the class was removed");
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++)
        rpki_class_key_destroy(tx, &class, stage, "the class was removed");
    rpki_erase(tx, &class);
    rpki_audit(tx, (rpki_event_t){
                       .action = "class-remove", .class_name = class.name, .detail = "removed"});
    return true;
}

bool rpki_class_remove(rpki_ca_t *ca, const char *name, apr_pool_t *pool, rpki_error_t *error)
{
    return rpki_transact(ca, remove_class, (void *)name, pool, error);
}

static bool find(const rpki_tx_t *tx, void *context)
{
    rpki_class_t *class = context;
    return rpki_require_class(tx, class->name, class);
}

bool rpki_class_find(rpki_ca_t *ca, const char *name, rpki_class_t *class, apr_pool_t *pool,
                     rpki_error_t *error)
{
    class->name = name;
    return rpki_transact(ca, find, class, pool, error);
}

bool rpki_class_list(rpki_ca_t *ca, apr_array_header_t **classes, apr_pool_t *pool,
                     rpki_error_t *error)
{
    return rpki_table_list(ca, &rpki_class_table, classes, pool, error);
}

bool rpki_class_tal(const rpki_class_t *class, rpki_stage_t stage, const char **tal,
                    apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_class_key_t *key = &class->keys[stage];
    rpki_certificate_t certificate;
    if (class->parent)
        return rpki_fail(error, "class %s is certified by %s, so it is no trust anchor",
                         class->name, class->parent);
    if (!key->present)
        return rpki_fail(error, "class %s has no %s key", class->name, rpki_stage_name(stage));
    if (!rpki_certificate_parse(key->certificate, &certificate, pool, error))
        return false;
    /* RFC 8630 section 2.2 prefers https. Only our own RRDP directory has a copy. */
    const rpki_location_t *notify =
        key->sia_base ? NULL : certificate.locations[RPKI_ACCESS_NOTIFY];
    const char *by_https = notify ? rpki_format(pool, "%.*s/" RPKI_ANCHOR_FOLDER "%s\n",
                                                (int)(strrchr(notify->uri, '/') - notify->uri),
                                                notify->uri, strrchr(key->cert_url, '/') + 1)
                                  : "";
    *tal = rpki_format(pool, "%s%s\n\n%s\n", by_https, key->cert_url,
                       rpki_base64(certificate.key.info, TAL_LINE_WIDTH, pool));
    return true;
}
