/* The status codes of an error_response (RFC 6492 section 3.6), and their descriptions. */
#ifndef RPKI_PROTOCOL_STATUS_H
#define RPKI_PROTOCOL_STATUS_H

#include <stdint.h>

#include "lib/base/error.h"
#include "protocol/dialect/dialect.h"

typedef enum {
    RPKI_STATUS_ALREADY_PROCESSING = 1101,
    RPKI_STATUS_BAD_VERSION = 1102,
    RPKI_STATUS_UNRECOGNISED = 1103,
    RPKI_STATUS_SCHEDULED = 1104,
    RPKI_STATUS_NO_SUCH_CLASS = 1201,
    RPKI_STATUS_NO_RESOURCES = 1202,
    RPKI_STATUS_BAD_REQUEST = 1203,
    RPKI_STATUS_KEY_IN_USE = 1204,
    RPKI_STATUS_REVOKE_NO_SUCH_CLASS = 1301,
    RPKI_STATUS_REVOKE_NO_SUCH_KEY = 1302,
    RPKI_STATUS_INTERNAL_ERROR = 2001
} rpki_status_t;

/* The payload of an error_response. */
typedef struct {
    uint64_t status;
    const char *description; /* in English; NULL if the peer sent none */
    const char *language;    /* of `translation`; both are NULL if there is none */
    const char *translation;
} rpki_refusal_t;

/* The standard's words for a status, or NULL if it has none. */
const char *rpki_status_text(uint64_t status);

/*
 * How an error is told to a child. One whose code is a status keeps its message, which the result
 * points into. Any other becomes 2001 in general words, so that paths and the like stay in the log.
 * `accept_language` is the HTTP header, or NULL.
 */
rpki_refusal_t rpki_refusal_from_error(const rpki_error_t *error, rpki_dialect_t dialect,
                                       const char *accept_language);

#endif
