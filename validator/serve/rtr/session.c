#include "validator/serve/rtr/session.h"

#include <stdio.h>
#include <string.h>

enum {
    SERIAL_PDU_SIZE = 12, /* Serial Notify, Serial Query, and End of Data in version 0 */
    END_OF_DATA_SIZE = 24,
    EMPTY_REPORT_SIZE = 16
};

static const char *const error_names[RPKI_RTR_ERROR_COUNT] = {
    [RPKI_RTR_CORRUPT_DATA] = "Corrupt Data",
    [RPKI_RTR_INTERNAL_ERROR] = "Internal Error",
    [RPKI_RTR_NO_DATA_AVAILABLE] = "No Data Available",
    [RPKI_RTR_INVALID_REQUEST] = "Invalid Request",
    [RPKI_RTR_UNSUPPORTED_VERSION] = "Unsupported Protocol Version",
    [RPKI_RTR_UNSUPPORTED_TYPE] = "Unsupported PDU Type",
    [RPKI_RTR_UNKNOWN_WITHDRAWAL] = "Withdrawal of Unknown Record",
    [RPKI_RTR_DUPLICATE_ANNOUNCEMENT] = "Duplicate Announcement Received",
    [RPKI_RTR_UNEXPECTED_VERSION] = "Unexpected Protocol Version",
    [RPKI_RTR_PROVIDER_LIST_ERROR] = "ASPA Provider List Error",
    [RPKI_RTR_TRANSPORT_FAILURE] = "Transport Failure",
    [RPKI_RTR_ORDERING_ERROR] = "Ordering Error",
    [RPKI_RTR_CACHE_RESTART] = "Cache Restart",
    [RPKI_RTR_CACHE_SHUTDOWN] = "Cache Shutdown",
};

static unsigned field_of(const uint8_t *pdu)
{
    return rpki_rtr_get(pdu) & UINT16_MAX;
}

static uint16_t session_id(const rpki_rtr_session_t *session)
{
    return (uint16_t)(session->cache->first_session_id + session->version);
}

static void put_report(rpki_rtr_reply_t *reply, unsigned version, rpki_rtr_error_t code,
                       rpki_bytes_t pdu, const char *text)
{
    size_t quoted = pdu.size < RPKI_RTR_MAX_QUOTED_SIZE ? pdu.size : RPKI_RTR_MAX_QUOTED_SIZE;
    size_t text_size = strnlen(text, RPKI_RTR_MAX_TEXT_SIZE);

    reply->head_size = EMPTY_REPORT_SIZE + quoted + text_size;

    uint8_t *at =
        rpki_rtr_put_header(reply->head, version, RPKI_RTR_ERROR_REPORT, code, reply->head_size);
    at = rpki_rtr_put(at, (uint32_t)quoted);
    if (quoted > 0)
        at = mempcpy(at, pdu.data, quoted);
    memcpy(rpki_rtr_put(at, (uint32_t)text_size), text, text_size);
}

static size_t end_with_report(rpki_rtr_reply_t *reply, unsigned version, rpki_rtr_error_t code,
                              rpki_bytes_t pdu, const char *text)
{
    put_report(reply, version, code, pdu, text);
    snprintf(reply->ending, sizeof reply->ending, "%s: %s", error_names[code], text);
    return pdu.size;
}

/* An Error Report is never answered, not even a broken one. */
static size_t read_report(rpki_bytes_t input, rpki_rtr_reply_t *reply)
{
    size_t length = rpki_rtr_length(input.data);
    unsigned code = field_of(input.data);

    if (length >= EMPTY_REPORT_SIZE && length <= RPKI_RTR_MAX_PDU_SIZE) {
        if (input.size < length)
            return 0;

        size_t room = length - EMPTY_REPORT_SIZE;
        size_t quoted = rpki_rtr_get(input.data + RPKI_RTR_HEADER_SIZE);
        if (quoted <= room && rpki_rtr_get(input.data + 12 + quoted) == room - quoted) {
            snprintf(reply->ending, sizeof reply->ending, "it reports error %u (%s): %.*s", code,
                     code < RPKI_RTR_ERROR_COUNT ? error_names[code] : "unassigned",
                     (int)(room - quoted), (const char *)input.data + EMPTY_REPORT_SIZE + quoted);
            return length;
        }
    }
    snprintf(reply->ending, sizeof reply->ending, "it sent a malformed Error Report");
    return input.size;
}

static void put_data(rpki_rtr_session_t *session, rpki_records_t *records, rpki_rtr_reply_t *reply)
{
    const rpki_rtr_cache_t *cache = session->cache;

    session->has_serial = true;
    session->serial = rpki_history_serial(cache->history);
    reply->head_size = RPKI_RTR_HEADER_SIZE;
    rpki_rtr_put_header(reply->head, session->version, RPKI_RTR_CACHE_RESPONSE, session_id(session),
                        reply->head_size);
    reply->records = records;
    reply->tail_size = session->version == 0 ? SERIAL_PDU_SIZE : END_OF_DATA_SIZE;

    uint8_t *at = rpki_rtr_put_header(reply->tail, session->version, RPKI_RTR_END_OF_DATA,
                                      session_id(session), reply->tail_size);
    at = rpki_rtr_put(at, session->serial);
    at = rpki_rtr_put(at, cache->refresh);
    at = rpki_rtr_put(at, cache->retry);
    rpki_rtr_put(at, cache->expire);
}

/* Section 5.3 of the draft: a router that comes back from before a restart is only reset. */
static void answer_serial_query(rpki_rtr_session_t *session, rpki_bytes_t pdu,
                                rpki_rtr_reply_t *reply)
{
    bool is_ours = field_of(pdu.data) == session_id(session);
    rpki_records_t *changes =
        is_ours
            ? rpki_history_since(session->cache->history,
                                 rpki_rtr_get(pdu.data + RPKI_RTR_HEADER_SIZE), session->version)
            : NULL;

    if (changes) {
        put_data(session, changes, reply);
    } else if (!is_ours && session->has_serial) {
        end_with_report(reply, session->version, RPKI_RTR_CORRUPT_DATA, pdu,
                        "the Session ID is not that of this session");
    } else {
        reply->head_size = RPKI_RTR_HEADER_SIZE;
        rpki_rtr_put_header(reply->head, session->version, RPKI_RTR_CACHE_RESET, 0,
                            reply->head_size);
    }
}

static size_t answer_query(rpki_rtr_session_t *session, rpki_bytes_t pdu, rpki_rtr_reply_t *reply)
{
    rpki_history_t *history = session->cache->history;

    session->has_version = true;
    session->version = pdu.data[0];
    /* Any other code would make the router drop the data that it has from us. */
    if (session->refusal)
        return end_with_report(reply, session->version, RPKI_RTR_NO_DATA_AVAILABLE, pdu,
                               session->refusal);
    if (!rpki_history_has_data(history)) {
        put_report(reply, session->version, RPKI_RTR_NO_DATA_AVAILABLE, pdu,
                   "no validation has succeeded yet");
    } else if (pdu.data[1] == RPKI_RTR_SERIAL_QUERY) {
        answer_serial_query(session, pdu, reply);
    } else {
        reply->is_reset = true;
        put_data(session, rpki_history_all(history, session->version), reply);
    }
    return pdu.size;
}

size_t rpki_rtr_session_read(rpki_rtr_session_t *session, rpki_bytes_t input,
                             rpki_rtr_reply_t *reply)
{
    *reply = (rpki_rtr_reply_t){0};
    if (input.size < RPKI_RTR_HEADER_SIZE)
        return 0;

    unsigned version = input.data[0], type = input.data[1];
    size_t length = rpki_rtr_length(input.data);
    /* A PDU that is refused for its header is quoted as far as it has come. */
    rpki_bytes_t pdu = {input.data, length < RPKI_RTR_HEADER_SIZE ? RPKI_RTR_HEADER_SIZE
                                    : length < input.size         ? length
                                                                  : input.size};

    if (type == RPKI_RTR_ERROR_REPORT)
        return read_report(input, reply);
    if (session->has_version && version != session->version)
        return end_with_report(reply, session->version,
                               session->version == 0 ? RPKI_RTR_UNSUPPORTED_VERSION
                                                     : RPKI_RTR_UNEXPECTED_VERSION,
                               pdu, "the version is not that of this session");
    if (version > RPKI_RTR_LATEST_VERSION)
        return end_with_report(reply, RPKI_RTR_LATEST_VERSION, RPKI_RTR_UNSUPPORTED_VERSION, pdu,
                               "this cache speaks versions 0 to 2");
    if (length < RPKI_RTR_HEADER_SIZE || length > RPKI_RTR_MAX_PDU_SIZE)
        return end_with_report(reply, version, RPKI_RTR_CORRUPT_DATA, pdu,
                               "no PDU has that length");
    if (rpki_rtr_first_version(type) > version)
        return end_with_report(reply, version, RPKI_RTR_UNSUPPORTED_TYPE, pdu,
                               "this version has no PDU of that type");
    if (type != RPKI_RTR_SERIAL_QUERY && type != RPKI_RTR_RESET_QUERY)
        return end_with_report(reply, version, RPKI_RTR_INVALID_REQUEST, pdu,
                               "only a cache sends that type of PDU");
    if (length != (type == RPKI_RTR_SERIAL_QUERY ? SERIAL_PDU_SIZE : RPKI_RTR_HEADER_SIZE))
        return end_with_report(reply, version, RPKI_RTR_CORRUPT_DATA, pdu,
                               "the length is not that of such a query");
    return input.size < length ? 0 : answer_query(session, pdu, reply);
}

rpki_rtr_reply_t rpki_rtr_session_notify(const rpki_rtr_session_t *session)
{
    rpki_rtr_reply_t reply = {.head_size = SERIAL_PDU_SIZE};

    rpki_rtr_put(rpki_rtr_put_header(reply.head, session->version, RPKI_RTR_SERIAL_NOTIFY,
                                     session_id(session), reply.head_size),
                 rpki_history_serial(session->cache->history));
    return reply;
}

rpki_rtr_reply_t rpki_rtr_session_end(const rpki_rtr_session_t *session, rpki_rtr_error_t code,
                                      const char *text)
{
    rpki_rtr_reply_t reply = {0};

    end_with_report(&reply, session->version, code, (rpki_bytes_t){0}, text);
    if (code >= RPKI_RTR_PROVIDER_LIST_ERROR && session->version < 2)
        reply.head_size = 0;
    return reply;
}
