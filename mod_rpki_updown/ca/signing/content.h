/* The eContent of manifests, ROAs and ASPAs, encoded by OpenSSL. It lives in the pool. */
#ifndef RPKI_CA_CONTENT_H
#define RPKI_CA_CONTENT_H

#include <apr_tables.h>

#include "ca/signing/inputs.h"
#include "lib/objects/aspa.h"
#include "lib/resources/origin.h"

/* `files` is an array of rpki_listing_t, of which the name and hash are used. */
bool rpki_manifest_content(const rpki_manifest_header_t *header, const apr_array_header_t *files,
                           rpki_bytes_t *content, apr_pool_t *pool, rpki_error_t *error);

bool rpki_roa_content(const rpki_origin_t *origin, rpki_bytes_t *content, apr_pool_t *pool,
                      rpki_error_t *error);

/* The providers must be in order. */
bool rpki_aspa_content(const rpki_aspa_t *aspa, rpki_bytes_t *content, apr_pool_t *pool,
                       rpki_error_t *error);

#endif
