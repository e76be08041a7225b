/* What each kind of certificate must and must not hold, checked without its issuer. */
#ifndef RPKI_LIB_CERTIFICATE_PROFILE_H
#define RPKI_LIB_CERTIFICATE_PROFILE_H

#include "lib/objects/certificate.h"

enum {
    RPKI_MAX_ROUTER_AS_NUMBERS = 256 /* each becomes a payload of its own */
};

typedef enum {
    RPKI_ROLE_TRUST_ANCHOR,
    RPKI_ROLE_CA,
    RPKI_ROLE_END_ENTITY,
    RPKI_ROLE_ROUTER
} rpki_role_t;

/* What a certificate in a file of its own seems meant to be. Never a trust anchor. */
rpki_role_t rpki_certificate_role(const rpki_certificate_t *certificate);

void rpki_certificate_inspect(const rpki_certificate_t *certificate, rpki_role_t role,
                              rpki_findings_t *findings);

/* The part of that which concerns an RSA key. */
void rpki_rsa_key_inspect(const rpki_public_key_t *key, rpki_findings_t *findings);

/* Breaks `rule` unless the certificate inherits whatever resources it has. */
void rpki_certificate_require_inherit(const rpki_certificate_t *certificate, rpki_rule_t rule,
                                      rpki_findings_t *findings);

#endif
