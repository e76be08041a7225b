/* Decodes the content of ROAs (RFC 9582). The result lives in the findings' pool. */
#ifndef RPKI_LIB_ROA_H
#define RPKI_LIB_ROA_H

#include "lib/objects/certificate.h"

typedef struct {
    rpki_range_t range;
    rpki_family_t family;
    uint8_t length;
    uint8_t max_length; /* the length, where the ROA gives none */
} rpki_roa_prefix_t;

typedef struct {
    uint32_t asn;
    rpki_roa_prefix_t *prefixes; /* as written: their order is only a SHOULD, and is not checked */
    size_t prefix_count;
} rpki_roa_t;

/* RFC 9582 section 4.3.1 forbids such a prefix. */
bool rpki_is_ipv4_mapped(rpki_family_t family, rpki_range_t prefix);

/* Checks the profile too. False only if it cannot be decoded. */
bool rpki_roa_decode(rpki_bytes_t content, rpki_roa_t *roa, rpki_findings_t *findings);

/* RFC 9582 section 5: checks the ROA against its own certificate. */
void rpki_roa_inspect(const rpki_roa_t *roa, const rpki_certificate_t *certificate,
                      rpki_findings_t *findings);

#endif
