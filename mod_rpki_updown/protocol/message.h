/* Up-down messages (RFC 6492 section 3.2) and their XML. All that is returned lives in the pool. */
#ifndef RPKI_PROTOCOL_MESSAGE_H
#define RPKI_PROTOCOL_MESSAGE_H

#include "lib/base/digest.h"
#include "lib/base/timestamp.h"
#include "lib/resources/resources.h"
#include "protocol/dialect/status.h"

/* The schema's limits, in characters. */
enum {
    RPKI_MAX_NAME_LENGTH = 1024,
    RPKI_MAX_DESCRIPTION_LENGTH = 1024,
    RPKI_MAX_SIA_HEAD_LENGTH = 1024,
    RPKI_MAX_CERT_URL_LENGTH = 4096,
    RPKI_MAX_SET_LENGTH = 512000
};

typedef enum {
    RPKI_MESSAGE_LIST,
    RPKI_MESSAGE_LIST_RESPONSE,
    RPKI_MESSAGE_ISSUE,
    RPKI_MESSAGE_ISSUE_RESPONSE,
    RPKI_MESSAGE_REVOKE,
    RPKI_MESSAGE_REVOKE_RESPONSE,
    RPKI_MESSAGE_ERROR_RESPONSE,
    RPKI_MESSAGE_TYPE_COUNT
} rpki_message_type_t;

/*
 * The req_resource_set_* attributes: NULL where absent, which means all, and "" for none. Decoded
 * text is as it was sent, so that it can be echoed, unless that spelling is outside the schema.
 */
typedef struct {
    const char *sets[RPKI_FAMILY_COUNT];
} rpki_requested_t;

typedef struct {
    const char *cert_url; /* one URI: the first rsync URI of a peer's list */
    rpki_requested_t requested;
    rpki_bytes_t certificate;
} rpki_certificate_element_t;

typedef struct {
    const char *class_name;
    const char *cert_url;
    rpki_resources_t resources;
    rpki_time_t notafter;           /* 0 if the peer sent none */
    const char *suggested_sia_head; /* or NULL */
    const rpki_certificate_element_t *certificates;
    size_t certificate_count;
    rpki_bytes_t issuer;
} rpki_class_element_t;

typedef struct {
    const char *class_name;
    rpki_requested_t requested;
    rpki_bytes_t pkcs10;
} rpki_request_element_t;

typedef struct {
    const char *class_name;
    rpki_key_id_t key_id;
    const char *ski; /* as it was sent, for the echo; if NULL, `key_id` is written */
} rpki_key_element_t;

typedef struct {
    rpki_message_type_t type;
    const char *sender; /* "" if a peer left it out */
    const char *recipient;

    const rpki_class_element_t *classes; /* list_response; issue_response has exactly one */
    size_t class_count;
    rpki_request_element_t request; /* issue */
    rpki_key_element_t key;         /* revoke and revoke_response */
    rpki_refusal_t refusal;         /* error_response */

    void *root; /* the parsed XML, between the two stages of decoding */
} rpki_message_t;

/* "list", "list_response" and so on. */
const char *rpki_message_type_name(rpki_message_type_t type);

/* The first stage: the XML is well formed. Only `sender` and `recipient` are set. */
bool rpki_message_parse(rpki_bytes_t xml, rpki_message_t *message, apr_pool_t *pool,
                        rpki_error_t *error);

/* The second stage: version, type and payload. The error's code is the status to answer with. */
bool rpki_message_decode(rpki_message_t *message, rpki_dialect_t dialect, apr_pool_t *pool,
                         rpki_error_t *error);

/* The same, but only list, issue and revoke pass. */
bool rpki_message_decode_request(rpki_message_t *message, rpki_dialect_t dialect, apr_pool_t *pool,
                                 rpki_error_t *error);

/* Fails only for a value that is longer than the schema allows. */
bool rpki_message_encode(const rpki_message_t *message, rpki_dialect_t dialect, rpki_bytes_t *xml,
                         apr_pool_t *pool, rpki_error_t *error);

/* The part of an allocation that was asked for (RFC 6492 section 3.4.1). */
bool rpki_requested_apply(const rpki_requested_t *requested, const rpki_resources_t *allocation,
                          rpki_resources_t *granted, apr_pool_t *pool, rpki_error_t *error);

#endif
