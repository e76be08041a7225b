#include "ca/registry/peer.h"

#include "ca/state/transaction.h"
#include "lib/base/text.h"
#include "lib/encoding/x509.h"

enum {
    IDENTITY_WARNING = 30 * RPKI_DAY,
    FINGERPRINT_SIZE = 8
};

rpki_peer_t rpki_peer_recall(const rpki_tx_t *tx, rpki_bytes_t anchor)
{
    rpki_peer_t peer = {.anchor = rpki_bpki_certificate_decode(anchor, tx->pool)};
    peer.history.identity = peer.anchor ? rpki_bpki_key_hash(peer.anchor) : rpki_sha256(anchor);
    rpki_load(tx, &peer.history);
    return peer;
}

typedef struct {
    rpki_hash_t identity;
    const rpki_cms_t *cms;
} news_t;

/* It loads the record again, since another message may have added to it. */
static bool remember(const rpki_tx_t *tx, void *context)
{
    const news_t *news = context;
    rpki_peer_history_t record = {.identity = news->identity};
    rpki_load(tx, &record);
    if (rpki_cms_learn_revocations(news->cms, &record.revoked, tx->now, tx->pool))
        rpki_save(tx, &record);
    return true;
}

static bool check_tls_client(rpki_cms_t *cms, rpki_tls_client_t tls, rpki_time_t now,
                             apr_pool_t *pool, rpki_error_t *error)
{
    if (tls.shown.data)
        return rpki_cms_verify_tls_client(cms, tls.shown, tls.pinned, now, pool, error);
    return !tls.pinned.data ||
           rpki_fail(error, "no TLS client certificate was shown, though one is pinned");
}

bool rpki_peer_check(rpki_ca_t *ca, const rpki_peer_t *peer, rpki_cms_t *cms,
                     rpki_cms_policy_t policy, rpki_tls_client_t tls, apr_pool_t *pool,
                     rpki_error_t *error)
{
    if (!peer->anchor)
        return rpki_fail_code(error, RPKI_UNAUTHENTIC, "the identity anchor is not a certificate");
    rpki_peer_history_t known = peer->history;
    rpki_error_t fault;
    policy.decoded_anchor = peer->anchor;
    policy.revoked = known.revoked;
    bool verified = rpki_cms_verify(cms, &policy, pool, &fault);
    bool authentic = verified && check_tls_client(cms, tls, policy.now, pool, &fault);
    if (rpki_cms_learn_revocations(cms, &known.revoked, policy.now, pool) &&
        !rpki_transact_as(ca, "peer", remember, &(news_t){known.identity, cms}, pool, error))
        return false;
    return authentic || rpki_fail_code(error, verified ? RPKI_WRONG_TLS_CLIENT : RPKI_UNAUTHENTIC,
                                       "%s", fault.message);
}

typedef struct {
    rpki_bytes_t anchor;
    rpki_peer_t peer;
} recollection_t;

static bool recall(const rpki_tx_t *tx, void *context)
{
    recollection_t *recollection = context;
    recollection->peer = rpki_peer_recall(tx, recollection->anchor);
    return true;
}

bool rpki_peer_authenticate(rpki_ca_t *ca, rpki_cms_t *cms, rpki_cms_policy_t policy,
                            rpki_tls_client_t tls, apr_pool_t *pool, rpki_error_t *error)
{
    recollection_t recollection = {.anchor = policy.anchor};
    return rpki_peek(ca, recall, &recollection, pool, error) &&
           rpki_peer_check(ca, &recollection.peer, cms, policy, tls, pool, error);
}

static rpki_time_t later_of(rpki_time_t a, rpki_time_t b)
{
    return a > b ? a : b;
}

bool rpki_peer_accept(rpki_contact_t *contact, const rpki_cms_t *cms, rpki_time_t now,
                      const char *remedy, apr_pool_t *pool, rpki_error_t *error)
{
    if (cms->signing_time < contact->their_signing_time && !rpki_cms_tls_bars_replay(cms))
        return rpki_fail_code(error, RPKI_UNAUTHENTIC,
                              "the signing time %s is earlier than the last accepted, %s (RFC 6492 "
                              "section 3.1.2): a replay, or a clock that was wrong (see `rpki-ca "
                              "%s`)",
                              rpki_time_format(cms->signing_time, pool),
                              rpki_time_format(contact->their_signing_time, pool), remedy);
    contact->their_signing_time = later_of(contact->their_signing_time, cms->signing_time);

    /* The clock has stepped back, and our last message was signed a little after it was recorded.
     */
    if (now < contact->last_seen)
        contact->our_signing_time =
            later_of(contact->our_signing_time, contact->last_seen + RPKI_MINUTE);
    contact->our_signing_time = later_of(contact->our_signing_time, now);
    contact->last_seen = now;
    return true;
}

bool rpki_peer_sign(rpki_ca_t *ca, const rpki_contact_t *contact, rpki_bytes_t xml,
                    rpki_bytes_t *encoded, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_signer_t *signer;
    if (!rpki_ca_signer(ca, &signer, pool, error))
        return false;
    rpki_time_t now = rpki_now();
    return rpki_cms_sign(signer, xml, now, later_of(now, contact->our_signing_time), encoded, pool,
                         error);
}

void rpki_peer_keep_signing_time(const rpki_tx_t *tx, rpki_bytes_t anchor,
                                 const rpki_contact_t *contact)
{
    rpki_peer_history_t history = rpki_peer_recall(tx, anchor).history;
    /* Another role may have left a later time. One in the future has been reset since, or will be.
     */
    bool is_believable = history.last_signing_time <= tx->now + RPKI_CLOCK_SKEW;
    if (is_believable && history.last_signing_time >= contact->their_signing_time)
        return;
    history.last_signing_time = contact->their_signing_time;
    rpki_save(tx, &history);
}

rpki_time_t rpki_peer_kept_signing_time(const rpki_tx_t *tx, rpki_bytes_t anchor)
{
    return rpki_peer_recall(tx, anchor).history.last_signing_time;
}

bool rpki_peer_address(rpki_ca_t *ca, rpki_contact_t *contact, rpki_bytes_t xml, rpki_post_t *post,
                       apr_pool_t *pool, rpki_error_t *error)
{
    rpki_signer_t *signer = NULL;
    rpki_credentials_t credentials;
    if (!rpki_ca_signer(ca, &signer, pool, error) ||
        !rpki_signer_credentials(signer, rpki_now(), &credentials, pool, error))
        return false;
    post->tls_certificate = credentials.certificate;
    post->tls_key = credentials.key;
    if (contact->our_signing_time < rpki_now())
        contact->our_signing_time = rpki_now();
    return rpki_cms_sign(signer, xml, rpki_now(), contact->our_signing_time, &post->body, pool,
                         error);
}

rpki_time_t rpki_identity_expiry(rpki_bytes_t anchor, apr_pool_t *pool)
{
    const rpki_bpki_certificate_t *certificate = rpki_bpki_certificate_decode(anchor, pool);
    return certificate ? certificate->not_after : 0;
}

/* Each child's is looked at for each status, so the usual case is spared the full decoding. */
static bool is_plainly_in_force(rpki_bytes_t anchor, rpki_time_t now, apr_pool_t *pool)
{
    rpki_findings_t findings = rpki_findings_ignored(pool);
    rpki_der_t input = rpki_der_open(anchor, RPKI_RULE_CERT_SYNTAX, &findings);
    rpki_der_t certificate = rpki_der_enter(&input, RPKI_DER_SEQUENCE, "the certificate");
    rpki_der_t fields = rpki_der_enter(&certificate, RPKI_DER_SEQUENCE, "tbsCertificate");
    if (!rpki_der_next_is(&fields, RPKI_DER_INTEGER))
        rpki_der_any(&fields, "version");
    rpki_der_any(&fields, "serialNumber");
    rpki_der_any(&fields, "signature");
    rpki_der_any(&fields, "issuer");
    rpki_der_t validity = rpki_der_enter(&fields, RPKI_DER_SEQUENCE, "validity");
    rpki_time_t not_before = rpki_x509_read_time(&validity, "notBefore");
    rpki_time_t not_after = rpki_x509_read_time(&validity, "notAfter");
    return rpki_der_finish(&validity, "notAfter") && not_before <= now &&
           now + IDENTITY_WARNING < not_after;
}

const char *rpki_identity_concern(rpki_bytes_t anchor, rpki_time_t now, apr_pool_t *pool)
{
    if (is_plainly_in_force(anchor, now, pool))
        return NULL;
    const rpki_bpki_certificate_t *certificate = rpki_bpki_certificate_decode(anchor, pool);
    if (!certificate)
        return "is malformed";
    if (now + RPKI_CLOCK_SKEW < certificate->not_before)
        return rpki_format(pool, "is not valid before %s, and its messages are refused until then",
                           rpki_time_format(certificate->not_before, pool));
    if (now > certificate->not_after)
        return rpki_format(pool, "expired at %s, so its messages are refused",
                           rpki_time_format(certificate->not_after, pool));
    if (now + IDENTITY_WARNING < certificate->not_after)
        return NULL;
    return rpki_format(pool, "expires at %s", rpki_time_format(certificate->not_after, pool));
}

const char *rpki_peer_fingerprint(rpki_bytes_t certificate, apr_pool_t *pool)
{
    rpki_hash_t hash = rpki_sha256(certificate);
    return certificate.data ? rpki_hex((rpki_bytes_t){hash.bytes, FINGERPRINT_SIZE}, pool) : "none";
}
