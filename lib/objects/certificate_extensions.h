/* The part of the certificate decoder that reads the extensions (RFC 6487 section 4.8). */
#ifndef RPKI_LIB_CERTIFICATE_EXTENSIONS_H
#define RPKI_LIB_CERTIFICATE_EXTENSIONS_H

#include "lib/objects/certificate.h"

void rpki_certificate_read_extensions(rpki_der_t *fields, rpki_certificate_t *certificate);

/* Breaks the extension's own rule if the certificate lacks it. Returns whether it is there. */
bool rpki_certificate_require(const rpki_certificate_t *certificate, rpki_extension_kind_t kind,
                              rpki_findings_t *findings);

const char *rpki_access_name(rpki_access_t access); /* as in the RFCs: "caRepository" */

#endif
