/* The CMS wrapper of a message (RFC 6492 section 3.1). All that is returned lives in the pool. */
#ifndef RPKI_PROTOCOL_CMS_H
#define RPKI_PROTOCOL_CMS_H

#include <apr_tables.h>

#include "protocol/cms/identity.h"
#include "protocol/cms/revoked.h"
#include "protocol/dialect/dialect.h"

typedef struct {
    rpki_bytes_t content;
    rpki_time_t signing_time;
    struct rpki_cms_parts *parts;
} rpki_cms_t;

typedef struct {
    rpki_dialect_t dialect;
    rpki_bytes_t anchor; /* the sender's identity certificate, which need not be self-signed */
    struct rpki_bpki_certificate *decoded_anchor; /* of that, if the caller has it; or NULL */
    rpki_time_t now;
    rpki_time_t stale_crl_grace;
    rpki_revoked_t revoked; /* by the CRLs of earlier messages */

    /*
     * NULL for a parent, which is strict. A child gives an array of `const char *`, and what
     * registries are known to send is added to it instead of failing: BER, extra attributes, a
     * 1024-bit key, a stale or absent CRL, an anchor that matches by key but not by name.
     */
    apr_array_header_t *warnings;
} rpki_cms_policy_t;

/* Check 2 of updown-2007 section 3.1: signed-data with content, one signer and a signing time. */
bool rpki_cms_unwrap(rpki_bytes_t encoded, rpki_cms_t *cms, apr_pool_t *pool, rpki_error_t *error);

/* The dialect's profile, then checks 5 and 6: the signature, the path to the anchor, the CRL. */
bool rpki_cms_verify(rpki_cms_t *cms, const rpki_cms_policy_t *policy, apr_pool_t *pool,
                     rpki_error_t *error);

/* Only the profile, check 5 and the CRL's dates, which say nothing of who sent the message. */
bool rpki_cms_verify_unanchored(rpki_cms_t *cms, const rpki_cms_policy_t *policy, apr_pool_t *pool,
                                rpki_error_t *error);

/*
 * After rpki_cms_verify, even if that failed: adds what the message's CRLs revoke, as far as they
 * were found to be the sender's. Returns whether anything changed.
 */
bool rpki_cms_learn_revocations(const rpki_cms_t *cms, rpki_revoked_t *revoked, rpki_time_t now,
                                apr_pool_t *pool);

/*
 * After rpki_cms_verify: a TLS client certificate is the sender's if it has the key of `pinned`.
 * Only if that is absent may it have the anchor's key, or be in date and issued by the anchor.
 * Neither certificate may be revoked.
 */
bool rpki_cms_verify_tls_client(rpki_cms_t *cms, rpki_bytes_t certificate, rpki_bytes_t pinned,
                                rpki_time_t now, apr_pool_t *pool, rpki_error_t *error);

/* Whether the message came from the sender's TLS client, in a dialect that leaves replay to TLS. */
bool rpki_cms_tls_bars_replay(const rpki_cms_t *cms);

/*
 * One form serves both dialects: three signed attributes, one certificate and one CRL.
 * `signing_time` is later than `now` for a peer that heard from us when our clock was ahead. The
 * certificate and CRL are still those of `now`, or it would find them not yet valid.
 */
bool rpki_cms_sign(rpki_signer_t *signer, rpki_bytes_t content, rpki_time_t now,
                   rpki_time_t signing_time, rpki_bytes_t *encoded, apr_pool_t *pool,
                   rpki_error_t *error);

#endif
