/*
 * What the CRLs under one identity have revoked. The signature of a message does not cover its
 * CRL, so whoever holds a revoked key can attach an earlier one, or none.
 *
 * Nothing is ever dropped to make room. A CRL whose entries do not all fit is noted instead, and
 * from then on only that CRL or a later one can show that a certificate is not revoked.
 */
#ifndef RPKI_PROTOCOL_REVOKED_H
#define RPKI_PROTOCOL_REVOKED_H

#include "protocol/cms/bpki.h"

enum {
    RPKI_MAX_REMEMBERED_REVOCATIONS = 4096
};

/* A digest of the issuer's key and the serial number. Stores hold these. */
typedef struct {
    uint8_t bytes[16];
} rpki_revoked_mark_t;

/* Orders CRLs: by thisUpdate, and then by number. */
typedef struct {
    rpki_time_t this_update;
    int64_t number;
} rpki_crl_edition_t;

typedef struct {
    rpki_revoked_mark_t *marks; /* sorted */
    size_t count;
    rpki_crl_edition_t overflow; /* the latest CRL that did not fit; zero if all have */
} rpki_revoked_t;

/* Of a readable CRL that `issuer` signed. Returns whether anything changed. */
bool rpki_revoked_learn(rpki_revoked_t *revoked, X509_CRL *crl,
                        const rpki_bpki_certificate_t *issuer, rpki_time_t now, apr_pool_t *pool);

bool rpki_revoked_has(const rpki_revoked_t *revoked, const rpki_bpki_certificate_t *issuer,
                      const rpki_bpki_certificate_t *certificate, apr_pool_t *pool);

/* Whether the CRL, which may be NULL, is late enough to list all that did not fit. */
bool rpki_revoked_completed_by(const rpki_revoked_t *revoked, const X509_CRL *crl);

#endif
