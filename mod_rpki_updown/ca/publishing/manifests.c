#include "ca/publishing/manifests.h"

#include "ca/issuing/products.h"
#include "ca/signing/content.h"
#include "lib/encoding/access.h"

/* For relying parties whose clocks are slow, and so that a burst of manifests need not wait. */
enum {
    BACKDATING = RPKI_MINUTE
};

/* More than any CA could publish in a second. */
enum {
    NUMBERS_PER_SECOND = 1000
};

static rpki_time_t renewal_interval(const rpki_manifest_header_t *header)
{
    return (header->next_update - header->this_update) / 3;
}

/*
 * RFC 9286 section 4.2.1 has thisUpdate only rise, and relying parties' caches bridge a small step
 * back of the clock. After a larger one, keeping to that would leave them nothing valid.
 */
static bool is_far_ahead(const rpki_manifest_header_t *header, rpki_time_t now)
{
    return header->this_update > now + renewal_interval(header);
}

bool rpki_manifest_is_due(const rpki_tx_t *tx, const rpki_key_id_t *issuer)
{
    rpki_series_t series = {.issuer = *issuer};
    rpki_load(tx, &series);
    const rpki_manifest_header_t *published = &series.published;
    return tx->now >= published->this_update + renewal_interval(published) ||
           is_far_ahead(published, tx->now);
}

static void raise_to(int64_t *value, int64_t floor)
{
    if (*value < floor)
        *value = floor;
}

/* Draft-10 section 4: an entry stays until one CRL has carried it past the certificate's expiry. */
static void gather_revocations(const rpki_tx_t *tx, rpki_pending_manifest_t *pending)
{
    rpki_time_t last_published = pending->series.published.this_update;
    rpki_revocation_t revocation;
    rpki_scan_t scan = rpki_scan(tx, &revocation, RPKI_BYTES_OF(pending->series.issuer.bytes));
    while (rpki_next(tx, &scan, &revocation)) {
        if (revocation.not_after < last_published && revocation.revoked_at < last_published)
            rpki_erase(tx, &revocation);
        else
            APR_ARRAY_PUSH(pending->revocations, rpki_revocation_t) = revocation;
    }
}

/* RFC 9286 section 4.2.1: later than the last. No revocation is dated after it. */
static rpki_time_t choose_this_update(const rpki_tx_t *tx, const rpki_pending_manifest_t *pending,
                                      bool trust_clock)
{
    rpki_time_t this_update = tx->now - BACKDATING;
    raise_to(&this_update, pending->series.reserved.this_update + 1);
    if (is_far_ahead(&pending->series.reserved, tx->now) ||
        (trust_clock && this_update > tx->now + RPKI_MANIFEST_LEAD))
        this_update = tx->now;
    for (int i = 0; i < pending->revocations->nelts; i++) {
        rpki_time_t *revoked_at =
            &APR_ARRAY_IDX(pending->revocations, i, rpki_revocation_t).revoked_at;
        if (*revoked_at <= tx->now)
            raise_to(&this_update, *revoked_at);
        else if (*revoked_at > this_update)
            *revoked_at = this_update;
    }
    return this_update;
}

bool rpki_manifest_reserve(const rpki_tx_t *tx, const rpki_key_id_t *issuer,
                           const apr_array_header_t *listings, bool trust_clock,
                           rpki_pending_manifest_t *pending)
{
    *pending = (rpki_pending_manifest_t){
        .series.issuer = *issuer,
        .files = apr_array_make(tx->pool, listings->nelts + 1, sizeof(rpki_listing_t)),
        .revocations = apr_array_make(tx->pool, 1, sizeof(rpki_revocation_t)),
    };
    int64_t current_files = 0;
    for (int i = 0; i < listings->nelts; i++) {
        const rpki_listing_t *listing = &APR_ARRAY_IDX(listings, i, rpki_listing_t);
        if (!rpki_key_id_equal(&listing->issuer, issuer))
            continue;
        APR_ARRAY_PUSH(pending->files, rpki_listing_t) = *listing;
        current_files += !rpki_is_superseded_point(listing->point);
    }
    rpki_series_t *series = &pending->series;
    rpki_load(tx, series);
    gather_revocations(tx, pending);
    rpki_time_t this_update = choose_this_update(tx, pending, trust_clock);

    /* RFC 9286 section 4.2.1: a manifest that is replaced early has its certificate revoked. */
    rpki_issued_t *certificate = &series->manifest_certificate;
    if (certificate->present && certificate->not_after >= this_update) {
        rpki_revocation_t replaced = {*issuer, certificate->serial, this_update,
                                      certificate->not_after};
        APR_ARRAY_PUSH(pending->revocations, rpki_revocation_t) = replaced;
        rpki_save(tx, &replaced);
    }
    series->reserved = (rpki_manifest_header_t){
        .number = series->reserved.number + 1,
        .this_update = this_update,
        .next_update = this_update + tx->policy.manifest_lifetime,
        .file_count = current_files,
    };
    *certificate = (rpki_issued_t){
        .present = true, .issuer = *issuer, .not_after = series->reserved.next_update};
    if (!rpki_serial_generate(&certificate->serial, tx->error))
        return false;
    rpki_save(tx, series);
    return true;
}

bool rpki_manifest_sign(rpki_pending_manifest_t *pending, const rpki_authority_t *authority,
                        const rpki_class_t *class, rpki_stage_t stage, EVP_PKEY *key,
                        apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_manifest_header_t *header = &pending->series.reserved;
    const rpki_key_id_t *id = &pending->series.issuer;
    if (!rpki_sign_crl(class->profile, &class->keys[stage], key, header, pending->revocations,
                       &pending->crl, pool, error))
        return false;
    APR_ARRAY_PUSH(pending->files, rpki_listing_t) = (rpki_listing_t){
        .name = rpki_key_file(id, ".crl", pool), .hash = rpki_sha256(pending->crl)};

    /* RFC 9286 section 5.1 */
    rpki_terms_t terms = rpki_terms_under(authority, class, stage, pool);
    terms.subject.sia = rpki_sia_of_object(rpki_manifest_url(authority, class, stage, pool), pool);
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        terms.resources.sets[family].inherit = true;
    terms.serial = pending->series.manifest_certificate.serial;
    terms.not_before = header->this_update;
    terms.not_after = header->next_update;
    terms.content_type = RPKI_OID_MANIFEST;
    return rpki_manifest_content(header, pending->files, &terms.content, pool, error) &&
           rpki_sign(&terms, key, &pending->manifest, pool, error);
}

void rpki_manifest_confirm(const rpki_tx_t *tx, const rpki_pending_manifest_t *pending)
{
    rpki_series_t series = {.issuer = pending->series.issuer};
    if (!rpki_load(tx, &series))
        return; /* the key was destroyed meanwhile */
    series.published = pending->series.reserved;
    rpki_save(tx, &series);
}

void rpki_manifest_skip_ahead(const rpki_tx_t *tx, const rpki_key_id_t *issuer)
{
    rpki_series_t series = {.issuer = *issuer};
    rpki_load(tx, &series);
    /* By the clock, so that restoring the same backup twice moves past the first restore too. */
    raise_to(&series.reserved.number, (tx->now + 1) * NUMBERS_PER_SECOND);
    raise_to(&series.reserved.this_update, tx->now);
    raise_to(&series.reserved.next_update, tx->now + tx->policy.manifest_lifetime);
    rpki_save(tx, &series);
}
