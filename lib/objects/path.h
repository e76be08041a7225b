/*
 * One step of a certification path: the conditions of RFC 6487 section 7.2 and draft-10 section
 * 6.3. Conditions 3 and 4, the profile, are lib/objects/certificate_profile.h's.
 */
#ifndef RPKI_LIB_PATH_H
#define RPKI_LIB_PATH_H

#include "lib/objects/certificate.h"
#include "lib/objects/crl.h"

/* A CA, ready to check all that it issued. */
typedef struct {
    rpki_bytes_t name;
    rpki_key_id_t key_id;
    rpki_verifier_t *verifier;
} rpki_issuer_t;

/* The result lives in the pool, and keeps pointing to the name. */
rpki_issuer_t rpki_issuer_prepare(rpki_bytes_t name, const rpki_public_key_t *key,
                                  apr_pool_t *pool);

/* Conditions 1 and 7, for a certificate or a CRL. */
void rpki_path_check_issuer(const rpki_issuer_t *issuer, const rpki_name_t *issuer_name,
                            rpki_bytes_t authority_key_id, const rpki_signature_t *signature,
                            rpki_findings_t *findings);

/* The same for a trust anchor, together with its profile. */
void rpki_path_check_self_signed(const rpki_certificate_t *certificate, rpki_findings_t *findings);

/* Condition 2 */
void rpki_path_check_time(const rpki_certificate_t *certificate, rpki_time_t now,
                          rpki_findings_t *findings);

/* Condition 5 */
void rpki_path_check_revocation(const rpki_certificate_t *certificate, const rpki_crl_t *crl,
                                const char *crl_uri, rpki_findings_t *findings);

/* Condition 6. What is claimed may inherit; what is held may not. */
bool rpki_path_encompasses(const rpki_resources_t *held, const rpki_resources_t *claimed);
void rpki_path_check_resources(const rpki_resources_t *held, const rpki_resources_t *claimed,
                               rpki_findings_t *findings);

#endif
