/* Decodes CRLs (RFC 6487 section 5). The result points into the input and the findings' pool. */
#ifndef RPKI_LIB_CRL_H
#define RPKI_LIB_CRL_H

#include "lib/encoding/name.h"
#include "lib/encoding/x509.h"

enum {
    RPKI_MAX_CRL_ENTRIES = 1000000
};

typedef struct {
    rpki_bytes_t serial; /* see lib/encoding/integer.h */
    rpki_time_t date;
} rpki_crl_entry_t;

typedef struct {
    rpki_signature_t signature;
    rpki_name_t issuer;
    rpki_time_t this_update;
    rpki_time_t next_update;
    rpki_crl_entry_t *entries; /* sorted by serial number */
    size_t entry_count;
    rpki_bytes_t authority_key_id;
    rpki_bytes_t number;
} rpki_crl_t;

/* Checks the profile too. False only if it cannot be decoded. */
bool rpki_crl_decode(rpki_bytes_t der, rpki_crl_t *crl, rpki_findings_t *findings);

/* NULL if the serial number is not revoked. */
const rpki_crl_entry_t *rpki_crl_find(const rpki_crl_t *crl, rpki_bytes_t serial);

void rpki_crl_check_time(const rpki_crl_t *crl, rpki_time_t now, rpki_findings_t *findings);

#endif
