/*
 * Decodes resource certificates (RFC 6487 section 4). Faults in how a field is written are recorded
 * on the way; what depends on the kind of certificate is lib/objects/certificate_profile.h's job.
 * The result points into the input and into the findings' pool.
 */
#ifndef RPKI_LIB_CERTIFICATE_H
#define RPKI_LIB_CERTIFICATE_H

#include "lib/encoding/name.h"
#include "lib/encoding/public_key.h"
#include "lib/resources/resources.h"

/* In the order of RFC 6487 section 4.8. */
typedef enum {
    RPKI_EXTENSION_BASIC_CONSTRAINTS,
    RPKI_EXTENSION_SKI,
    RPKI_EXTENSION_AKI,
    RPKI_EXTENSION_KEY_USAGE,
    RPKI_EXTENSION_EKU,
    RPKI_EXTENSION_CRLDP,
    RPKI_EXTENSION_AIA,
    RPKI_EXTENSION_SIA,
    RPKI_EXTENSION_POLICIES,
    RPKI_EXTENSION_IP,
    RPKI_EXTENSION_AS,
    RPKI_EXTENSION_COUNT
} rpki_extension_kind_t;

enum {
    RPKI_USAGE_DIGITAL_SIGNATURE = 1 << 0,
    RPKI_USAGE_KEY_CERT_SIGN = 1 << 5,
    RPKI_USAGE_CRL_SIGN = 1 << 6,
    RPKI_USAGE_UNDEFINED = 1 << 9 /* stands for every bit that RFC 5280 does not name */
};

/* What a URI of the CRLDP, the AIA or the SIA leads to. */
typedef enum {
    RPKI_ACCESS_CRL,
    RPKI_ACCESS_ISSUER,
    RPKI_ACCESS_REPOSITORY,
    RPKI_ACCESS_MANIFEST,
    RPKI_ACCESS_NOTIFY,
    RPKI_ACCESS_OBJECT,
    RPKI_ACCESS_OBJECT_REPOSITORY,
    RPKI_ACCESS_COUNT
} rpki_access_t;

typedef struct rpki_location {
    const char *uri;
    bool is_rsync; /* and then it has passed rpki_rsync_uri_fault */
    struct rpki_location *next;
} rpki_location_t;

typedef struct {
    rpki_signature_t signature;
    rpki_bytes_t serial; /* see lib/encoding/integer.h */
    rpki_name_t issuer;
    rpki_time_t not_before;
    rpki_time_t not_after;
    rpki_name_t subject;
    rpki_public_key_t key;

    bool has[RPKI_EXTENSION_COUNT];
    bool is_ca;
    rpki_bytes_t subject_key_id;
    rpki_bytes_t authority_key_id;
    unsigned key_usage;
    bool is_for_router; /* by its Extended Key Usage */
    rpki_location_t *locations[RPKI_ACCESS_COUNT];
    rpki_resources_t resources;
} rpki_certificate_t;

/* False only if it cannot be decoded: one that can may still have errors in the findings. */
bool rpki_certificate_decode(rpki_bytes_t der, rpki_certificate_t *certificate,
                             rpki_findings_t *findings);

/* The same for a caller that wants the fields and no judgement. */
bool rpki_certificate_parse(rpki_bytes_t der, rpki_certificate_t *certificate, apr_pool_t *pool,
                            rpki_error_t *error);

/* The first rsync URI of that kind, or NULL. */
const char *rpki_certificate_uri(const rpki_certificate_t *certificate, rpki_access_t access);

/* Whether any rsync URI of that kind is this one. */
bool rpki_certificate_points_to(const rpki_certificate_t *certificate, rpki_access_t access,
                                const char *uri);

#endif
