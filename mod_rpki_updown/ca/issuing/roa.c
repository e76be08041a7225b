#include "ca/issuing/roa.h"

#include <string.h>

#include "ca/issuing/placements.h"
#include "ca/signing/content.h"
#include "lib/base/text.h"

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
    rpki_placements_revoke(tx, &config->placements, file_of(&config->origin, tx->pool), NULL,
                           reason);
}

void rpki_roas_revoke_all(const rpki_tx_t *tx, const rpki_class_t *class, const char *reason)
{
    rpki_roa_config_t config;
    rpki_scan_t scan = rpki_scan(tx, &config, RPKI_ALL);
    while (rpki_next(tx, &scan, &config)) {
        if (rpki_placements_revoke(tx, &config.placements, file_of(&config.origin, tx->pool),
                                   class->name, reason))
            rpki_save(tx, &config);
    }
}

bool rpki_roa_align(const rpki_tx_t *tx, rpki_roa_config_t *config, const char *reason)
{
    const rpki_origin_t *origin = &config->origin;
    rpki_range_t *prefix = apr_palloc(tx->pool, sizeof *prefix);
    *prefix = origin->prefix;
    rpki_placed_object_t roa = {.file = file_of(origin, tx->pool),
                                .description = rpki_origin_describe(origin, tx->pool),
                                .content_type = RPKI_OID_ROA};
    roa.resources.sets[origin->family] = rpki_set_from_ranges(prefix, 1);
    if (!rpki_roa_content(origin, &roa.content, tx->pool, tx->error))
        return false;

    bool complete = rpki_placements_align(tx, &config->placements, &roa, reason);
    rpki_save(tx, config);
    if (complete && config->placements.count > 0) {
        rpki_review_t renewal = {rpki_placements_renewal(tx, &config->placements), .of_roa = true,
                                 .origin = *origin};
        rpki_save(tx, &renewal);
    }
    return complete;
}

void rpki_roas_review_all(const rpki_tx_t *tx)
{
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_roa_config_t config;
    rpki_scan_t scan = rpki_scan(tx, &config, RPKI_ALL);
    for (; rpki_next(&step, &scan, &config); apr_pool_clear(step.pool)) {
        rpki_review_t review = {RPKI_REVIEW_NOW, .of_roa = true, .origin = config.origin};
        rpki_save(&step, &review);
    }
}

void rpki_roas_migrate(const rpki_tx_t *tx)
{
    rpki_authority_t authority = tx->authority;
    if (!authority.roas_in_one_class)
        return;
    rpki_roas_review_all(tx);
    authority.roas_in_one_class = false;
    rpki_save(tx, &authority);
}
