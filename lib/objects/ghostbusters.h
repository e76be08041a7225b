/* The content of Ghostbusters records (RFC 6493), which is a small vCard. */
#ifndef RPKI_LIB_GHOSTBUSTERS_H
#define RPKI_LIB_GHOSTBUSTERS_H

#include "lib/rules/findings.h"

/* Checks the profile, and returns the vCard as a C string in the findings' pool. */
const char *rpki_ghostbusters_decode(rpki_bytes_t content, rpki_findings_t *findings);

#endif
