/* What a CRL of the business PKI can be used for (RFC 5280 sections 5.2, 5.3 and 6.3.3). */
#ifndef RPKI_PROTOCOL_BPKI_CRL_H
#define RPKI_PROTOCOL_BPKI_CRL_H

#include "protocol/cms/bpki.h"

/* Whether its entries are known to revoke certificates of `issuer`, whose key signed it. */
bool rpki_bpki_crl_readable(X509_CRL *crl, const rpki_bpki_certificate_t *issuer, apr_pool_t *pool,
                            rpki_error_t *error);

/* Of a readable CRL: whether it would list the certificate, had that been revoked for any reason.
 */
bool rpki_bpki_crl_covers(const X509_CRL *crl, const rpki_bpki_certificate_t *certificate,
                          apr_pool_t *pool, rpki_error_t *error);

/* False for an entry that only lifts a hold. */
bool rpki_bpki_entry_revokes(const X509_REVOKED *entry);

bool rpki_bpki_crl_lists(X509_CRL *crl, const rpki_bpki_certificate_t *certificate);

#endif
