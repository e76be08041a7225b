/*
 * The issuer's view of the rule table: one verdict on one object, by the rules that the validator
 * applies under --strict. The error names the first rule broken. Validity periods are not compared
 * with the clock, and revocation is not looked at.
 */
#ifndef RPKI_LIB_CONFORMANCE_H
#define RPKI_LIB_CONFORMANCE_H

#include "lib/rules/rules.h"

/*
 * Each checks the profile, and the signature, names and resources against the issuer's
 * certificate. A self-signed certificate is given as its own issuer.
 */
bool rpki_certificate_conforms(rpki_bytes_t certificate, rpki_bytes_t issuer,
                               rpki_profile_t profile, apr_pool_t *pool, rpki_error_t *error);
bool rpki_crl_conforms(rpki_bytes_t crl, rpki_bytes_t issuer, rpki_profile_t profile,
                       apr_pool_t *pool, rpki_error_t *error);
/* A manifest, a ROA or any other type that the library knows. */
bool rpki_signed_object_conforms(rpki_bytes_t object, rpki_bytes_t issuer, rpki_profile_t profile,
                                 apr_pool_t *pool, rpki_error_t *error);

#endif
