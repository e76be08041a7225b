#include "ca/issuing/class_keys.h"

#include <string.h>

#include "ca/issuing/attestation.h"
#include "ca/issuing/holding.h"
#include "ca/issuing/products.h"
#include "ca/keys/key_pair.h"
#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/encoding/access.h"
#include "lib/objects/certificate.h"
#include "lib/resources/resources_text.h"

enum {
    ANCHOR_LIFETIME = 3650 * RPKI_DAY
};

bool rpki_require_all_keys(const rpki_tx_t *tx)
{
    rpki_keyring_t *keyring = tx->ca->keyring;
    rpki_class_t class;
    rpki_scan_t scan = rpki_scan(tx, &class, RPKI_ALL);
    while (rpki_next(tx, &scan, &class)) {
        for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
            const rpki_class_key_t *key = &class.keys[stage];
            if (key->present && !rpki_keyring_require(keyring, &key->id, tx->pool, tx->error))
                return rpki_fail_within(tx->error, "class %s", class.name);
        }
    }
    return rpki_keyring_has(keyring, RPKI_IDENTITY_KEY, tx->pool, tx->error) &&
           rpki_keyring_has(keyring, RPKI_SIGNING_KEY, tx->pool, tx->error);
}

static const char *describe_key(const rpki_class_t *class, rpki_stage_t stage, apr_pool_t *pool)
{
    return rpki_format(pool, "the %s key %s", rpki_stage_name(stage),
                       rpki_key_id_hex(&class->keys[stage].id, pool));
}

bool rpki_class_key_create(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage)
{
    rpki_class_key_t *key = &class->keys[stage];
    if (!tx->authority.sia_base && !tx->authority.repository)
        return rpki_fail(tx->error, "this CA has nowhere to publish: run `rpki-ca repository add` "
                                    "or `rpki-ca set --repository` first");
    *key =
        (rpki_class_key_t){.present = true, .sia_base = tx->authority.sia_base, .since = tx->now};
    if (!rpki_tx_new_key(tx, &key->id))
        return false;
    rpki_audit(tx, (rpki_event_t){.action = "key-create",
                                  .class_name = class->name,
                                  .detail = describe_key(class, stage, tx->pool)});
    return true;
}

static bool check_usable(const rpki_tx_t *tx, const rpki_class_t *class, rpki_stage_t stage,
                         const rpki_certificate_t *certificate, const char *cert_url)
{
    const char *url_fault = rpki_rsync_uri_fault(rpki_bytes_from_text(cert_url));
    const char *manifest = rpki_manifest_url(&tx->authority, class, stage, tx->pool);
    if (url_fault)
        return rpki_fail(tx->error, "the certificate's cert_url \"%.200s\" %s", cert_url,
                         url_fault);
    if (!certificate->is_ca)
        return rpki_fail(tx->error, "the certificate is not a CA's");
    if (rpki_resources_inherit(&certificate->resources))
        return rpki_fail(tx->error,
                         "the certificate inherits its resources instead of listing them");
    if (!rpki_certificate_points_to(certificate, RPKI_ACCESS_MANIFEST, manifest))
        return rpki_fail(tx->error, "the certificate's SIA does not name our manifest, %s",
                         manifest);
    return true;
}

bool rpki_class_key_install(const rpki_tx_t *tx, rpki_class_t *class, rpki_bytes_t der,
                            const char *cert_url, bool *changed)
{
    rpki_certificate_t certificate;
    if (!rpki_certificate_parse(der, &certificate, tx->pool, tx->error))
        return false;
    rpki_stage_t stage = rpki_class_stage_of(class, &certificate.key.id);
    if (stage == RPKI_KEY_STAGES)
        return rpki_fail(tx->error,
                         "the certificate is for the key %s, which class %s does not have",
                         rpki_key_id_hex(&certificate.key.id, tx->pool), class->name);
    rpki_class_key_t *key = &class->keys[stage];
    *changed = !rpki_bytes_equal(key->certificate, der) || strcmp(key->cert_url, cert_url) != 0;
    if (!*changed)
        return true;
    if (!check_usable(tx, class, stage, &certificate, cert_url))
        return false;

    if (!key->certificate.data)
        key->since = tx->now;
    key->certificate = der;
    key->cert_url = cert_url;
    key->subject = certificate.subject.der;
    key->resources = certificate.resources;
    key->not_after = certificate.not_after;
    rpki_point_touch(tx, class->name);
    if (stage == RPKI_KEY_ACTIVE)
        rpki_class_review(tx, class);

    const char *detail =
        rpki_format(tx->pool, "%s for %s, until %s", describe_key(class, stage, tx->pool),
                    rpki_resources_describe(&key->resources, 0, tx->pool),
                    rpki_time_format(key->not_after, tx->pool));
    rpki_audit(tx, (rpki_event_t){.action = "key-certify",
                                  .class_name = class->name,
                                  .serial = rpki_hex(certificate.serial, tx->pool),
                                  .detail = detail});
    return true;
}

static const char *anchor_file(const rpki_class_t *class, rpki_stage_t stage, apr_pool_t *pool)
{
    return rpki_format(pool, "%s-%.8s.cer", class->name,
                       rpki_key_id_hex(&class->keys[stage].id, pool));
}

bool rpki_class_key_self_sign(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage,
                              const rpki_resources_t *resources)
{
    const rpki_key_id_t *id = &class->keys[stage].id;
    const char *directory =
        rpki_url(&tx->authority, &class->keys[stage], class->name, "", tx->pool);
    const char *notification = rpki_notification_url(tx, &class->keys[stage]);
    const char *manifest = rpki_manifest_url(&tx->authority, class, stage, tx->pool);
    rpki_terms_t terms = {
        .profile = class->profile,
        .issuer.id = *id,
        .subject = {.key_id = *id,
                    .is_ca = true,
                    .sia = rpki_sia_of_ca(directory, manifest, notification, tx->pool)},
        .resources = *resources,
        .not_after = tx->now + ANCHOR_LIFETIME,
    };
    EVP_PKEY *key = rpki_keyring_require(tx->ca->keyring, id, tx->pool, tx->error);
    rpki_issued_t issued;
    rpki_bytes_t encoded;
    if (!key || !rpki_key_public_info(key, &terms.subject.public_key_info, tx->pool, tx->error) ||
        !rpki_tx_sign(tx, &terms, &issued, &encoded))
        return false;
    if (rpki_tx_is_rehearsal(tx))
        return true;

    const char *file = anchor_file(class, stage, tx->pool);
    bool changed;
    rpki_product_put(tx, RPKI_ROOT_POINT, file, id, encoded);
    return rpki_class_key_install(
        tx, class, encoded,
        rpki_url(&tx->authority, &class->keys[stage], RPKI_ROOT_POINT, file, tx->pool), &changed);
}

bool rpki_class_key_has_right_notify(const rpki_tx_t *tx, const rpki_class_key_t *key)
{
    const char *wanted = rpki_notification_url(tx, key);
    rpki_certificate_t certificate;
    rpki_error_t damage;
    if (!rpki_certificate_parse(key->certificate, &certificate, tx->pool, &damage))
        return false;
    return wanted ? rpki_certificate_points_to(&certificate, RPKI_ACCESS_NOTIFY, wanted)
                  : !certificate.locations[RPKI_ACCESS_NOTIFY];
}

static bool anchor_is_due(const rpki_tx_t *tx, const rpki_class_key_t *key)
{
    rpki_time_t not_before = key->not_after - ANCHOR_LIFETIME;
    if (tx->now >= not_before + ANCHOR_LIFETIME / 2 || rpki_is_postdated(not_before, tx->now))
        return true;
    /* Relying parties are not sent to a notification before it exists. */
    rpki_rrdp_session_t session;
    return !rpki_class_key_has_right_notify(tx, key) &&
           (key->sia_base || !tx->authority.rrdp_url || rpki_load(tx, &session));
}

bool rpki_class_renew_anchors(const rpki_tx_t *tx, rpki_class_t *class)
{
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES && !class->parent; stage++) {
        const rpki_class_key_t *key = &class->keys[stage];
        if (!key->present || !anchor_is_due(tx, key))
            continue;
        if (!rpki_class_key_self_sign(tx, class, stage, &key->resources))
            return false;
        rpki_save(tx, class);
    }
    return true;
}

void rpki_class_key_destroy(const rpki_tx_t *tx, rpki_class_t *class, rpki_stage_t stage,
                            const char *reason)
{
    rpki_class_key_t *key = &class->keys[stage];
    if (!key->present)
        return;
    rpki_revocation_t revocation;
    rpki_scan_t scan = rpki_scan(tx, &revocation, RPKI_BYTES_OF(key->id.bytes));
    while (rpki_next(tx, &scan, &revocation))
        rpki_erase(tx, &revocation);
    rpki_series_t series = {.issuer = key->id};
    rpki_erase(tx, &series);
    if (stage == RPKI_KEY_RETIRING)
        rpki_superseded_forget(tx, class->name);

    if (!class->parent)
        rpki_product_withdraw(tx, RPKI_ROOT_POINT, anchor_file(class, stage, tx->pool));
    rpki_point_touch(tx, class->name);
    rpki_point_touch(tx, RPKI_ROOT_POINT); /* the class's directory goes with its last key */
    if (stage == RPKI_KEY_ACTIVE)
        rpki_class_review(tx, class);

    rpki_audit(tx, (rpki_event_t){.action = "key-destroy",
                                  .class_name = class->name,
                                  .detail = describe_key(class, stage, tx->pool),
                                  .reason = reason});
    rpki_tx_destroy_key(tx, &key->id);
    *key = (rpki_class_key_t){0};
}

static bool overclaims(const rpki_holding_t *holding, const rpki_resources_t *available)
{
    for (size_t i = 0; i < holding->key_count; i++) {
        if (!rpki_resources_encompass(available, &holding->keys[i].certified))
            return true;
    }
    return false;
}

void rpki_class_review(const rpki_tx_t *tx, const rpki_class_t *class)
{
    const rpki_resources_t *available = &class->keys[RPKI_KEY_ACTIVE].resources;
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_holding_t holding;
    rpki_scan_t scan = rpki_scan(tx, &holding, RPKI_ALL);
    for (; rpki_next(&step, &scan, &holding); apr_pool_clear(step.pool)) {
        if (strcmp(holding.class_name, class->name) == 0)
            rpki_holding_review(&step, &holding,
                                overclaims(&holding, available) ? RPKI_REVIEW_OVERCLAIM
                                                                : RPKI_REVIEW_NOW);
    }
    rpki_attestations_review_all(tx);
}
