/* Issue and revocation by the operator, for requests that come outside up-down. */
#ifndef RPKI_CA_OUT_OF_BAND_H
#define RPKI_CA_OUT_OF_BAND_H

#include "ca/state/ca.h"

/*
 * The caller has decoded the request under the class's profile and, for CRMF, compared its
 * Authenticator with the child's. The certificate is then kept aligned like any other.
 */
bool rpki_out_of_band_issue(rpki_ca_t *ca, const char *child, const char *class_name,
                            const rpki_certificate_request_t *request,
                            const rpki_requested_t *requested, rpki_certificate_element_t *issued,
                            apr_pool_t *pool, rpki_error_t *error);

/* `reason` is for the audit trail, and may be NULL. */
bool rpki_out_of_band_revoke(rpki_ca_t *ca, const char *child, const char *class_name,
                             const rpki_key_id_t *key_id, const char *reason, apr_pool_t *pool,
                             rpki_error_t *error);

#endif
