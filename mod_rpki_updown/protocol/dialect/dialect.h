/* The two generations of the up-down protocol, and the table of what differs between them. */
#ifndef RPKI_PROTOCOL_DIALECT_H
#define RPKI_PROTOCOL_DIALECT_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    RPKI_DIALECT_RFC6492,
    RPKI_DIALECT_2007,
    RPKI_DIALECT_COUNT
} rpki_dialect_t;

typedef struct {
    const char *name;
    const char *media_type;
    const char *cms_reference;    /* where the CMS wrapper is defined */
    const char *schema_reference; /* where the XML is */
    bool has_cms_profile;         /* beyond "DER signed-data with a signing time" */
    bool needs_crl;
    bool compares_signing_time;
    bool bad_version_is_400; /* the HTTP status that goes with error 1102 */
    bool has_notafter;
    bool upper_case_ipv6;
    bool has_key_in_use_status; /* 1204 */
    bool has_second_description;
    bool any_request_digest; /* a PKCS#10 may be signed with SHA-384 or SHA-512 in any class */
    size_t min_name_length;
    size_t min_ski_length;
} rpki_dialect_rules_t;

const rpki_dialect_rules_t *rpki_dialect_rules(rpki_dialect_t dialect);

/* "rfc6492" or "2007". */
bool rpki_dialect_from_name(const char *name, rpki_dialect_t *dialect);

/* From a Content-Type header, which may be NULL. Letter case and parameters are ignored. */
bool rpki_is_media_type(const char *content_type, const char *media_type);
bool rpki_dialect_from_media_type(const char *content_type, rpki_dialect_t *dialect);

#endif
