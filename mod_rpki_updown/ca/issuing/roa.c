#include "ca/issuing/roa.h"

#include <string.h>

#include <openssl/obj_mac.h>

#include "ca/issuing/products.h"
#include "ca/signing/content.h"
#include "lib/base/text.h"
#include "lib/encoding/access.h"

/* In the characters of RFC 9286 section 4.2.2: AS64496_192-0-2-0_24-24.roa */
static const char *file_of(const rpki_origin_t *origin, apr_pool_t *pool)
{
    char *stem = rpki_origin_describe(origin, pool);
    for (char *character = stem; *character; character++) {
        if (strchr(".:", *character))
            *character = '-';
        else if (strchr(" /", *character))
            *character = '_';
    }
    return rpki_format(pool, "%s.roa", stem);
}

void rpki_roa_revoke(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason)
{
    if (!config->class_name)
        return;
    rpki_class_t class = {.name = config->class_name};
    rpki_load(tx, &class);
    rpki_product_revoke(tx, &class, file_of(&config->origin, tx->pool), &config->issued,
                        (rpki_event_t){.reason = reason});
    config->class_name = NULL;
}

static bool is_signed_in(const rpki_roa_config_t *config, const rpki_class_t *class)
{
    return config->class_name && strcmp(config->class_name, class->name) == 0;
}

void rpki_roas_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class, const char *reason)
{
    rpki_roa_config_t config;
    rpki_scan_t scan = rpki_scan(tx, &config, RPKI_ALL);
    while (rpki_next(tx, &scan, &config)) {
        if (is_signed_in(&config, class)) {
            rpki_roa_revoke(tx, &config, reason);
            rpki_save(tx, &config);
        }
    }
}

/* The class that signs it now if that still holds the prefix, or else the first that does. */
static bool choose_class(const rpki_tx_t *tx, const rpki_roa_config_t *config, rpki_class_t *chosen)
{
    const rpki_origin_t *origin = &config->origin;
    bool found = false;
    rpki_class_t class;
    rpki_scan_t scan = rpki_scan(tx, &class, RPKI_ALL);
    while (rpki_next(tx, &scan, &class)) {
        rpki_set_t held = class.keys[RPKI_KEY_ACTIVE].resources.sets[origin->family];
        if (rpki_set_contains(held, origin->prefix) && (!found || is_signed_in(config, &class))) {
            *chosen = class;
            found = true;
        }
    }
    return found;
}

static bool sign(const rpki_tx_t *tx, rpki_roa_config_t *config, const rpki_class_t *class,
                 const char *reason)
{
    const rpki_origin_t *origin = &config->origin;
    const char *file = file_of(origin, tx->pool);
    rpki_range_t *prefix = apr_palloc(tx->pool, sizeof *prefix);
    *prefix = origin->prefix;

    rpki_terms_t terms = rpki_terms_under(&tx->authority, class, RPKI_KEY_ACTIVE, tx->pool);
    terms.subject.sia =
        rpki_sia_of_object(rpki_url(&tx->authority, class->name, file, tx->pool), tx->pool);
    terms.resources.sets[origin->family] = rpki_set_from_ranges(prefix, 1);
    terms.not_after = rpki_renewed_expiry(&tx->policy, config->issued.not_after, tx->now);
    terms.content_type = NID_id_ct_routeOriginAuthz;
    if (!rpki_roa_content(origin, &terms.content, tx->pool, tx->error))
        return false;
    if (rpki_issued_matches(tx, &config->issued, &terms))
        return true;

    if (!reason)
        reason = config->issued.present ? rpki_why_replaced(tx, &config->issued, &terms)
                                        : "the prefix is held again";
    rpki_event_t event = {.detail = rpki_origin_describe(origin, tx->pool), .reason = reason};
    if (!rpki_product_issue(tx, class, file, &terms, &config->issued, event))
        return false;
    config->class_name = class->name;
    return true;
}

bool rpki_roa_align(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason)
{
    rpki_class_t class;
    bool held = choose_class(tx, config, &class);
    if (!held || !is_signed_in(config, &class))
        rpki_roa_revoke(tx, config, "the class no longer holds the prefix");
    bool complete = !held || sign(tx, config, &class, reason);
    rpki_save(tx, config);

    rpki_review_t renewal = {.due = rpki_renewal_time(&tx->policy, config->issued.not_after),
                             .of_roa = true,
                             .origin = config->origin};
    if (held && complete)
        rpki_save(tx, &renewal);
    return complete;
}
