/* The object identifiers of the RPKI. An OID is handled as the contents of its DER element. */
#ifndef RPKI_LIB_OID_H
#define RPKI_LIB_OID_H

#include "lib/base/bytes.h"

typedef enum {
    RPKI_OID_NONE, /* equal to no OID */

    /* Algorithms */
    RPKI_OID_SHA256,
    RPKI_OID_RSA,
    RPKI_OID_SHA256_WITH_RSA,
    RPKI_OID_SHA384_WITH_RSA,
    RPKI_OID_SHA512_WITH_RSA,
    RPKI_OID_EC_PUBLIC_KEY,

    /* Attributes of names */
    RPKI_OID_COMMON_NAME,
    RPKI_OID_SERIAL_NUMBER,

    /* Extensions */
    RPKI_OID_SUBJECT_KEY_ID,
    RPKI_OID_KEY_USAGE,
    RPKI_OID_BASIC_CONSTRAINTS,
    RPKI_OID_CRL_NUMBER,
    RPKI_OID_CRL_DISTRIBUTION_POINTS,
    RPKI_OID_CERTIFICATE_POLICIES,
    RPKI_OID_AUTHORITY_KEY_ID,
    RPKI_OID_EXTENDED_KEY_USAGE,
    RPKI_OID_AUTHORITY_INFO_ACCESS,
    RPKI_OID_IP_RESOURCES,
    RPKI_OID_AS_RESOURCES,
    RPKI_OID_SUBJECT_INFO_ACCESS,

    /* Values within extensions */
    RPKI_OID_CPS_QUALIFIER,
    RPKI_OID_BGPSEC_ROUTER,
    RPKI_OID_RPKI_POLICY,
    RPKI_OID_CA_ISSUERS,
    RPKI_OID_CA_REPOSITORY,
    RPKI_OID_SIGNED_OBJECT_REPOSITORY,
    RPKI_OID_RPKI_MANIFEST,
    RPKI_OID_SIGNED_OBJECT,
    RPKI_OID_RPKI_NOTIFY,

    /* CMS and its content types */
    RPKI_OID_SIGNED_DATA,
    RPKI_OID_CONTENT_TYPE,
    RPKI_OID_MESSAGE_DIGEST,
    RPKI_OID_SIGNING_TIME,
    RPKI_OID_BINARY_SIGNING_TIME,
    RPKI_OID_ROA,
    RPKI_OID_MANIFEST,
    RPKI_OID_GHOSTBUSTERS,
    RPKI_OID_ASPA,

    RPKI_OID_COUNT
} rpki_oid_t;

rpki_bytes_t rpki_oid(rpki_oid_t known);
bool rpki_oid_is(rpki_bytes_t oid, rpki_oid_t known);

/* OpenSSL's short name for it, such as "CN", or else its numbers with dots. */
const char *rpki_oid_text(rpki_bytes_t oid, apr_pool_t *pool);

#endif
