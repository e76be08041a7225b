/*
 * Any RPKI object, in three stages: decode it, inspect it alone, verify it against its issuer.
 * An object points into its input and into the findings' pool.
 */
#ifndef RPKI_LIB_OBJECT_H
#define RPKI_LIB_OBJECT_H

#include "lib/objects/aspa.h"
#include "lib/objects/manifest.h"
#include "lib/objects/path.h"
#include "lib/objects/roa.h"
#include "lib/objects/signed_object.h"

enum {
    RPKI_MAX_OBJECT_SIZE = 32 * 1000 * 1000
};

typedef enum {
    RPKI_OBJECT_CERTIFICATE,
    RPKI_OBJECT_ROUTER_CERTIFICATE, /* only decoding tells it from any other certificate */
    RPKI_OBJECT_CRL,
    RPKI_OBJECT_MANIFEST,
    RPKI_OBJECT_ROA,
    RPKI_OBJECT_ASPA,
    RPKI_OBJECT_GHOSTBUSTERS,
    RPKI_OBJECT_UNKNOWN,
    RPKI_OBJECT_TYPE_COUNT
} rpki_object_type_t;

typedef struct {
    rpki_object_type_t type;
    rpki_certificate_t certificate; /* the object itself or its signer; a CRL has none */
    rpki_signed_object_t wrapper;   /* of a signed object */
    union {
        rpki_crl_t crl;
        rpki_manifest_t manifest;
        rpki_roa_t roa;
        rpki_aspa_t aspa;
        const char *vcard;
    };
} rpki_object_t;

const char *rpki_object_type_name(rpki_object_type_t type); /* as in the report */
bool rpki_object_type_is_signed(rpki_object_type_t type);   /* whether it has a CMS wrapper */

/* By the suffix of a file's name (RFC 6481 section 7.2). */
rpki_object_type_t rpki_object_type_by_name(const char *name);

/* For RPKI_OBJECT_UNKNOWN, the bytes decide the type. False only if it cannot be decoded. */
bool rpki_object_decode(rpki_object_type_t type, rpki_bytes_t bytes, rpki_object_t *object,
                        rpki_findings_t *findings);

/* The same for a caller that wants the fields and no judgement. */
bool rpki_object_parse(rpki_object_type_t type, rpki_bytes_t bytes, rpki_object_t *object,
                       apr_pool_t *pool, rpki_error_t *error);

/* The profile of its certificate, and how that fits the content. Not for a trust anchor. */
void rpki_object_inspect(const rpki_object_t *object, rpki_findings_t *findings);

/* Every signature, and the issuer's name and key. Time, revocation and resources are left. */
void rpki_object_verify(const rpki_object_t *object, const rpki_issuer_t *issuer,
                        rpki_findings_t *findings);

void rpki_object_check_time(const rpki_object_t *object, rpki_time_t now,
                            rpki_findings_t *findings);

rpki_bytes_t rpki_object_authority_key_id(const rpki_object_t *object);

#endif
