/*
 * The CMS wrapper of signed objects (RFC 6488, RFC 9589). The wrapper may be BER; the certificate,
 * the signed attributes and the content may not. Results point into the input and the findings'
 * pool.
 */
#ifndef RPKI_LIB_SIGNED_OBJECT_H
#define RPKI_LIB_SIGNED_OBJECT_H

#include "lib/objects/certificate.h"

typedef struct {
    rpki_bytes_t content_type;
    rpki_bytes_t content;
    rpki_bytes_t certificate; /* not yet decoded */
    rpki_bytes_t signer_key_id;
    rpki_bytes_t message_digest;
    bool has_signing_time;
    rpki_time_t signing_time;
    rpki_signature_t signature;
} rpki_signed_object_t;

/* Checks the profile too. False only if it cannot be decoded. */
bool rpki_signed_object_decode(rpki_bytes_t ber, rpki_signed_object_t *object,
                               rpki_findings_t *findings);

/* Checks that the key of the object's own certificate signed the content. */
void rpki_signed_object_verify(const rpki_signed_object_t *object,
                               const rpki_certificate_t *certificate, rpki_findings_t *findings);

/* Reads the `version [0] INTEGER DEFAULT 0` that starts a content. Any at all breaks `rule`. */
void rpki_content_read_default_version(rpki_der_t *fields, rpki_rule_t rule);

#endif
