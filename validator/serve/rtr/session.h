/* One router's conversation, from bytes to bytes, without sockets or clocks. */
#ifndef RPKI_VALIDATOR_RTR_SESSION_H
#define RPKI_VALIDATOR_RTR_SESSION_H

#include "validator/serve/rtr/history.h"
#include "validator/serve/rtr/pdu.h"

enum {
    RPKI_RTR_MAX_TEXT_SIZE = 200,
    RPKI_RTR_MAX_QUOTED_SIZE = 256 /* of a PDU in an Error Report */
};

/* What all sessions share. */
typedef struct {
    rpki_history_t *history;
    uint16_t first_session_id; /* each version has its own, counting from this */
    uint32_t refresh;          /* the intervals in End of Data */
    uint32_t retry;
    uint32_t expire;
} rpki_rtr_cache_t;

/* Start one with the first field, and the second if need be. */
typedef struct {
    const rpki_rtr_cache_t *cache;
    const char *refusal; /* if not NULL, why its first query is turned down */
    bool has_version;
    bool has_serial; /* it has been sent a Cache Response */
    uint8_t version;
    uint32_t serial;
} rpki_rtr_session_t;

/* What to send: the head, any records, and the tail. */
typedef struct {
    uint8_t head[16 + RPKI_RTR_MAX_QUOTED_SIZE + RPKI_RTR_MAX_TEXT_SIZE];
    size_t head_size;
    rpki_records_t *records; /* the history's, or NULL */
    uint8_t tail[24];
    size_t tail_size;
    bool is_reset;                            /* the records are the whole set */
    char ending[64 + RPKI_RTR_MAX_TEXT_SIZE]; /* why the session ends here, or ""; not escaped */
} rpki_rtr_reply_t;

/*
 * Answers the first PDU of the input, and returns how many bytes that took. With 0, more is needed,
 * but never more than RPKI_RTR_MAX_PDU_SIZE in all.
 */
size_t rpki_rtr_session_read(rpki_rtr_session_t *session, rpki_bytes_t input,
                             rpki_rtr_reply_t *reply);

rpki_rtr_reply_t rpki_rtr_session_notify(const rpki_rtr_session_t *session);

/* Ends it with an Error Report that answers no PDU, or silently if its version lacks that code. */
rpki_rtr_reply_t rpki_rtr_session_end(const rpki_rtr_session_t *session, rpki_rtr_error_t code,
                                      const char *text);

#endif
