#include "ca/issuing/attestation.h"

#include <string.h>

#include "ca/issuing/placements.h"
#include "ca/signing/content.h"
#include "ca/state/audit.h"
#include "lib/base/text.h"

const char *rpki_attestation_describe(const rpki_attestation_t *attestation, apr_pool_t *pool)
{
    if (!attestation->key.is_aspa)
        return rpki_origin_describe(&attestation->key.origin, pool);
    rpki_buffer_t text = {.pool = pool};
    rpki_buffer_printf(&text, "AS%u via", attestation->key.customer);
    for (size_t i = 0; i < attestation->provider_count; i++)
        rpki_buffer_printf(&text, "%s AS%u", i > 0 ? "," : "", attestation->providers[i]);
    return rpki_buffer_text(&text);
}

/* In the characters of RFC 9286 section 4.2.2: AS64496_192-0-2-0_24-24.roa, or AS64496.asa */
const char *rpki_attestation_file(const rpki_attestation_key_t *key, apr_pool_t *pool)
{
    if (key->is_aspa)
        return rpki_format(pool, "AS%u.asa", key->customer);
    char *stem = rpki_origin_describe(&key->origin, pool);
    for (char *character = stem; *character; character++) {
        if (strchr(".:", *character))
            *character = '-';
        else if (strchr(" /", *character))
            *character = '_';
    }
    return rpki_format(pool, "%s.roa", stem);
}

/* What its certificate holds. The result points to `range`. */
static rpki_resources_t resources_of(const rpki_attestation_key_t *key, rpki_range_t *range)
{
    rpki_resources_t resources = {0};
    rpki_number_t customer = {0, key->customer};
    *range = key->is_aspa ? (rpki_range_t){customer, customer} : key->origin.prefix;
    resources.sets[key->is_aspa ? RPKI_AS : key->origin.family] = rpki_set_from_ranges(range, 1);
    return resources;
}

bool rpki_attestation_is_held(const rpki_attestation_key_t *key, const apr_array_header_t *classes,
                              rpki_time_t now)
{
    rpki_range_t range;
    rpki_resources_t needed = resources_of(key, &range);
    for (int i = 0; i < classes->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(classes, i, rpki_class_t);
        if (rpki_class_is_valid(class, now) &&
            rpki_resources_encompass(&class->keys[RPKI_KEY_ACTIVE].resources, &needed))
            return true;
    }
    return false;
}

bool rpki_attestation_align(const rpki_tx_t *tx, const apr_array_header_t *classes,
                            rpki_attestation_t *attestation, const char *reason)
{
    const rpki_attestation_key_t *key = &attestation->key;
    rpki_placed_object_t object = {
        .file = rpki_attestation_file(key, tx->pool),
        .description = rpki_attestation_describe(attestation, tx->pool),
        .resources = resources_of(key, apr_palloc(tx->pool, sizeof(rpki_range_t))),
        .content_type = key->is_aspa ? RPKI_OID_ASPA : RPKI_OID_ROA,
    };
    rpki_aspa_t aspa = {key->customer, attestation->providers, attestation->provider_count};
    if (key->is_aspa ? !rpki_aspa_content(&aspa, &object.content, tx->pool, tx->error)
                     : !rpki_roa_content(&key->origin, &object.content, tx->pool, tx->error))
        return false;

    bool complete = rpki_placements_align(tx, classes, &attestation->placements, &object, reason);
    rpki_save(tx, attestation);
    if (complete && attestation->placements.count > 0) {
        rpki_review_t renewal = {rpki_placements_renewal(tx, &attestation->placements),
                                 .of_attestation = true, .attestation = *key};
        rpki_save(tx, &renewal);
    }
    return complete;
}

void rpki_attestation_revoke(const rpki_tx_t *tx, rpki_attestation_t *attestation,
                             const char *reason)
{
    rpki_placements_revoke(tx, &attestation->placements,
                           rpki_attestation_file(&attestation->key, tx->pool), NULL, reason);
}

void rpki_attestation_remove(const rpki_tx_t *tx, rpki_attestation_t *attestation,
                             const char *reason)
{
    rpki_audit(tx, (rpki_event_t){.action = attestation->key.is_aspa ? "aspa-remove" : "roa-remove",
                                  .detail = rpki_attestation_describe(attestation, tx->pool),
                                  .reason = reason});
    rpki_attestation_revoke(tx, attestation, reason ? reason : "requested");
    rpki_erase(tx, attestation);
}

void rpki_attestations_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class,
                                  const char *reason)
{
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_attestation_t attestation;
    rpki_scan_t scan = rpki_scan(tx, &attestation, RPKI_ALL);
    for (; rpki_next(&step, &scan, &attestation); apr_pool_clear(step.pool)) {
        if (rpki_placements_revoke(&step, &attestation.placements,
                                   rpki_attestation_file(&attestation.key, step.pool), class->name,
                                   reason))
            rpki_save(&step, &attestation);
    }
}

void rpki_attestations_review_all(const rpki_tx_t *tx)
{
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_attestation_t attestation;
    rpki_scan_t scan = rpki_scan(tx, &attestation, RPKI_ALL);
    for (; rpki_next(&step, &scan, &attestation); apr_pool_clear(step.pool)) {
        rpki_review_t review = {RPKI_REVIEW_NOW, .of_attestation = true,
                                .attestation = attestation.key};
        rpki_save(&step, &review);
    }
}

void rpki_roas_migrate(const rpki_tx_t *tx)
{
    rpki_authority_t authority = tx->authority;
    if (!authority.roas_in_one_class)
        return;
    rpki_attestations_review_all(tx);
    authority.roas_in_one_class = false;
    rpki_save(tx, &authority);
}
