#include "protocol/cms/revoked.h"

#include <stdlib.h>
#include <string.h>

#include <openssl/err.h>

#include "protocol/cms/bpki_crl.h"

static rpki_revoked_mark_t mark_of(const rpki_hash_t *issuer, const ASN1_INTEGER *serial,
                                   apr_pool_t *pool)
{
    rpki_bytes_t encoded = rpki_openssl_encode(serial, ASN1_ITEM_rptr(ASN1_INTEGER), pool);
    const rpki_hash_t parts[] = {*issuer, rpki_sha256(encoded)};
    rpki_hash_t hash = rpki_sha256(RPKI_BYTES_OF(parts));
    rpki_revoked_mark_t mark;
    memcpy(mark.bytes, hash.bytes, sizeof mark.bytes);
    return mark;
}

static int compare_marks(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(rpki_revoked_mark_t));
}

static bool has_mark(const rpki_revoked_t *revoked, const rpki_revoked_mark_t *mark)
{
    return revoked->count > 0 &&
           bsearch(mark, revoked->marks, revoked->count, sizeof *mark, compare_marks);
}

/* The array has room for one more. */
static void insert_mark(rpki_revoked_t *revoked, const rpki_revoked_mark_t *mark)
{
    size_t place = revoked->count++;
    for (; place > 0 && compare_marks(&revoked->marks[place - 1], mark) > 0; place--)
        revoked->marks[place] = revoked->marks[place - 1];
    revoked->marks[place] = *mark;
}

static void make_room(rpki_revoked_t *revoked, apr_pool_t *pool)
{
    rpki_revoked_mark_t *marks = apr_palloc(pool, RPKI_MAX_REMEMBERED_REVOCATIONS * sizeof *marks);
    for (size_t i = 0; i < revoked->count; i++)
        marks[i] = revoked->marks[i];
    revoked->marks = marks;
}

/* What is missing or out of range counts as zero. */
static rpki_crl_edition_t edition_of(const X509_CRL *crl)
{
    rpki_crl_edition_t edition = {0};
    ASN1_INTEGER *number = X509_CRL_get_ext_d2i(crl, NID_crl_number, NULL, NULL);
    if (!number || !ASN1_INTEGER_get_int64(&edition.number, number))
        edition.number = 0;
    if (!rpki_time_from_asn1(X509_CRL_get0_lastUpdate(crl), &edition.this_update))
        edition.this_update = 0;
    ASN1_INTEGER_free(number);
    ERR_clear_error();
    return edition;
}

static bool is_earlier(rpki_crl_edition_t a, rpki_crl_edition_t b)
{
    return a.this_update != b.this_update ? a.this_update < b.this_update : a.number < b.number;
}

/* A CRL from the future would shut out every one that is current. */
static bool note_overflow(rpki_revoked_t *revoked, const X509_CRL *crl, rpki_time_t now)
{
    rpki_crl_edition_t edition = edition_of(crl);
    if (edition.this_update > now + RPKI_CLOCK_SKEW || !is_earlier(revoked->overflow, edition))
        return false;
    revoked->overflow = edition;
    return true;
}

bool rpki_revoked_learn(rpki_revoked_t *revoked, X509_CRL *crl,
                        const rpki_bpki_certificate_t *issuer, rpki_time_t now, apr_pool_t *pool)
{
    const STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl);
    rpki_hash_t key = rpki_bpki_key_hash(issuer);
    bool grown = false;
    for (int i = 0; i < sk_X509_REVOKED_num(entries); i++) {
        const X509_REVOKED *entry = sk_X509_REVOKED_value(entries, i);
        rpki_revoked_mark_t mark = mark_of(&key, X509_REVOKED_get0_serialNumber(entry), pool);
        if (has_mark(revoked, &mark) || !rpki_bpki_entry_revokes(entry))
            continue;
        if (revoked->count >= RPKI_MAX_REMEMBERED_REVOCATIONS)
            return note_overflow(revoked, crl, now) || grown;
        if (!grown)
            make_room(revoked, pool);
        insert_mark(revoked, &mark);
        grown = true;
    }
    return grown;
}

bool rpki_revoked_has(const rpki_revoked_t *revoked, const rpki_bpki_certificate_t *issuer,
                      const rpki_bpki_certificate_t *certificate, apr_pool_t *pool)
{
    if (revoked->count == 0)
        return false;
    rpki_hash_t key = rpki_bpki_key_hash(issuer);
    rpki_revoked_mark_t mark = mark_of(&key, certificate->serial, pool);
    return has_mark(revoked, &mark);
}

bool rpki_revoked_completed_by(const rpki_revoked_t *revoked, const X509_CRL *crl)
{
    return revoked->overflow.this_update == 0 ||
           (crl && !is_earlier(edition_of(crl), revoked->overflow));
}
