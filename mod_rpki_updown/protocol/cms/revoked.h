/*
 * What the CRLs under one identity have revoked. The signature of a message does not cover its
 * CRL, so whoever holds a revoked key can attach an earlier one, or none.
 *
 * Nothing is ever dropped to make room. A CRL whose entries do not all fit is noted instead, and
 * from then on only that CRL or a later one can show that its issuer has not revoked a certificate.
 */
#ifndef RPKI_PROTOCOL_REVOKED_H
#define RPKI_PROTOCOL_REVOKED_H

#include "protocol/cms/bpki.h"

enum {
    RPKI_MAX_REMEMBERED_REVOCATIONS = 4096,
    RPKI_MAX_OVERFLOWS = 16
};

/* Digests of the serial number with the issuer's key, and with its name. Stores hold these. */
typedef struct {
    uint8_t by_key[16];
    uint8_t by_name[8];
} rpki_revoked_mark_t;

/* Orders CRLs: by thisUpdate, and then by number. */
typedef struct {
    rpki_time_t this_update;
    int64_t number;
} rpki_crl_version_t;

/* An issuer's latest CRL that did not fit. The last that there is room for holds for all others. */
typedef struct {
    rpki_hash_t issuer;
    rpki_crl_version_t latest;
} rpki_overflow_t;

typedef struct {
    rpki_revoked_mark_t *marks; /* sorted by key */
    size_t count;
    rpki_overflow_t *overflows;
    size_t overflow_count;
} rpki_revoked_t;

/* Of a readable CRL that `issuer` signed. Returns whether anything changed. */
bool rpki_revoked_learn(rpki_revoked_t *revoked, X509_CRL *crl,
                        const rpki_bpki_certificate_t *issuer, rpki_time_t now, apr_pool_t *pool);

/* If the issuer is not at hand, give NULL, and its name in the certificate decides. */
bool rpki_revoked_has(const rpki_revoked_t *revoked, const rpki_bpki_certificate_t *issuer,
                      const rpki_bpki_certificate_t *certificate, apr_pool_t *pool);

/* NULL if the CRL, which may be NULL, is late enough to list all of the issuer's that did not fit.
 */
const rpki_overflow_t *rpki_revoked_missing_from(const rpki_revoked_t *revoked,
                                                 const rpki_bpki_certificate_t *issuer,
                                                 const X509_CRL *crl);

#endif
