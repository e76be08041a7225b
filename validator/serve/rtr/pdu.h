/* The numbers of RTR: RFC 6810 (version 0), RFC 8210 (1) and draft-ietf-sidrops-8210bis-27 (2). */
#ifndef RPKI_VALIDATOR_RTR_PDU_H
#define RPKI_VALIDATOR_RTR_PDU_H

#include <stddef.h>
#include <stdint.h>

enum {
    RPKI_RTR_VERSION_COUNT = 3,
    RPKI_RTR_LATEST_VERSION = RPKI_RTR_VERSION_COUNT - 1,
    RPKI_RTR_HEADER_SIZE = 8,
    RPKI_RTR_MAX_PROVIDERS = 16380, /* that fit in an ASPA PDU */
    RPKI_RTR_MAX_PDU_SIZE = 65535
};

typedef enum {
    RPKI_RTR_SERIAL_NOTIFY = 0,
    RPKI_RTR_SERIAL_QUERY = 1,
    RPKI_RTR_RESET_QUERY = 2,
    RPKI_RTR_CACHE_RESPONSE = 3,
    RPKI_RTR_IPV4_PREFIX = 4,
    RPKI_RTR_IPV6_PREFIX = 6,
    RPKI_RTR_END_OF_DATA = 7,
    RPKI_RTR_CACHE_RESET = 8,
    RPKI_RTR_ROUTER_KEY = 9,
    RPKI_RTR_ERROR_REPORT = 10,
    RPKI_RTR_ASPA = 11
} rpki_rtr_type_t;

typedef enum {
    RPKI_RTR_CORRUPT_DATA,
    RPKI_RTR_INTERNAL_ERROR,
    RPKI_RTR_NO_DATA_AVAILABLE,
    RPKI_RTR_INVALID_REQUEST,
    RPKI_RTR_UNSUPPORTED_VERSION,
    RPKI_RTR_UNSUPPORTED_TYPE,
    RPKI_RTR_UNKNOWN_WITHDRAWAL,
    RPKI_RTR_DUPLICATE_ANNOUNCEMENT,
    RPKI_RTR_UNEXPECTED_VERSION,  /* from version 1 */
    RPKI_RTR_PROVIDER_LIST_ERROR, /* this and the rest from version 2 */
    RPKI_RTR_TRANSPORT_FAILURE,
    RPKI_RTR_ORDERING_ERROR,
    RPKI_RTR_CACHE_RESTART,
    RPKI_RTR_CACHE_SHUTDOWN,
    RPKI_RTR_ERROR_COUNT
} rpki_rtr_error_t;

/* The first version that has the type, or RPKI_RTR_VERSION_COUNT if none has. */
static inline unsigned rpki_rtr_first_version(unsigned type)
{
    if (type == RPKI_RTR_ROUTER_KEY)
        return 1;
    if (type == RPKI_RTR_ASPA)
        return 2;
    return type == 5 || type > RPKI_RTR_ASPA ? RPKI_RTR_VERSION_COUNT : 0;
}

static inline uint32_t rpki_rtr_get(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

/* These two return the place after what they wrote. */
static inline uint8_t *rpki_rtr_put(uint8_t *at, uint32_t value)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        *at++ = (uint8_t)(value >> shift);
    return at;
}

/* The field is a session, an error code, or flags and a zero. */
static inline uint8_t *rpki_rtr_put_header(uint8_t *at, unsigned version, rpki_rtr_type_t type,
                                           unsigned field, size_t length)
{
    return rpki_rtr_put(rpki_rtr_put(at, version << 24 | type << 16 | field), (uint32_t)length);
}

static inline size_t rpki_rtr_length(const uint8_t *pdu)
{
    return rpki_rtr_get(pdu + 4);
}

#endif
