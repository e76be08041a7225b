/* Decodes the content of ASPAs (draft-ietf-sidrops-aspa-profile). It lives in the findings' pool.
 */
#ifndef RPKI_LIB_ASPA_H
#define RPKI_LIB_ASPA_H

#include "lib/objects/certificate.h"

enum {
    RPKI_MAX_ASPA_PROVIDERS = 10000 /* for one customer, so no one object is checked against it */
};

typedef struct {
    uint32_t customer;
    uint32_t *providers;
    size_t provider_count;
} rpki_aspa_t;

/* Checks the profile too. False only if it cannot be decoded, as the earlier formats cannot. */
bool rpki_aspa_decode(rpki_bytes_t content, rpki_aspa_t *aspa, rpki_findings_t *findings);

/* Checks the ASPA against its own certificate. */
void rpki_aspa_inspect(const rpki_aspa_t *aspa, const rpki_certificate_t *certificate,
                       rpki_findings_t *findings);

#endif
