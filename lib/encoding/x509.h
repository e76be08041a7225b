/* The parts that certificates and CRLs have in common (RFC 5280). */
#ifndef RPKI_LIB_X509_H
#define RPKI_LIB_X509_H

#include "lib/encoding/der.h"
#include "lib/encoding/oid.h"

typedef struct {
    rpki_bytes_t oid;
    rpki_der_element_t parameters; /* zeroed if absent */
} rpki_algorithm_t;

/* What is signed, and how. */
typedef struct {
    rpki_bytes_t message;
    rpki_bytes_t algorithm;
    rpki_bytes_t value;
} rpki_signature_t;

typedef struct {
    rpki_bytes_t oid;
    bool critical;
    rpki_der_t value;
} rpki_extension_t;

rpki_algorithm_t rpki_x509_read_algorithm(rpki_der_t *der, const char *field);
/* Warns of an RSA algorithm whose parameters are absent, and fails on any but NULL. */
void rpki_x509_require_null(rpki_der_t *der, const rpki_algorithm_t *algorithm, const char *field);

/* Reads a whole certificate or CRL, and returns a reader of its signed part. */
rpki_der_t rpki_x509_open(rpki_der_t *der, const char *field, rpki_signature_t *signature);
/* Reads the signed part's own copy of the algorithm, and checks both. */
void rpki_x509_read_signature_algorithm(rpki_der_t *der, const rpki_signature_t *signature);

rpki_time_t rpki_x509_read_time(rpki_der_t *der, const char *field);

/* Reads `[number] Extensions`, if that comes next, for rpki_x509_next_extension. */
rpki_der_t rpki_x509_enter_extensions(rpki_der_t *der, unsigned number);
bool rpki_x509_next_extension(rpki_der_t *extensions, rpki_extension_t *extension);

/* The keyIdentifier, which may be absent. Anything else in the extension breaks `rule`. */
rpki_bytes_t rpki_x509_read_authority_key_id(rpki_der_t *value, rpki_rule_t rule);

#endif
