/* What a router sends. Every answer is whole PDUs, and does not depend on how the input is cut. */
#include <string.h>

#include "t/fuzz/fuzz.h"
#include "validator/serve/rtr/session.h"

static void add_sets(rpki_history_t *history, apr_pool_t *pool)
{
    for (uint32_t i = 1; i <= 3; i++) {
        rpki_payloads_t *payloads = rpki_payloads_create(pool);

        rpki_payloads_add_vrp(payloads, &(rpki_vrp_t){.asn = i, .family = RPKI_IPV4});
        rpki_payloads_add_vrp(payloads, &(rpki_vrp_t){.asn = i % 2, .family = RPKI_IPV6});
        rpki_payloads_add_router_key(payloads, &(rpki_router_key_t){.asn = i});
        rpki_payloads_add_provider(payloads, &(rpki_provider_t){.customer = i / 2, .provider = i});
        rpki_history_update(history, payloads);
    }
}

static void check_pdus(const uint8_t *data, size_t size, unsigned version)
{
    for (size_t at = 0; at < size; at += rpki_rtr_length(data + at)) {
        fuzz_require(size - at >= RPKI_RTR_HEADER_SIZE && data[at] == version);
        fuzz_require(rpki_rtr_length(data + at) >= RPKI_RTR_HEADER_SIZE);
        fuzz_require(rpki_rtr_length(data + at) <= size - at);
        fuzz_require(rpki_rtr_first_version(data[at + 1]) <= version);
    }
}

static void check_reply(const rpki_rtr_reply_t *reply, const uint8_t *query)
{
    const uint8_t *head = reply->head;

    fuzz_require((reply->head_size == 0) == (query[1] == RPKI_RTR_ERROR_REPORT));
    fuzz_require(reply->head_size > 0 || reply->ending[0] != '\0');
    fuzz_require(head[0] <= RPKI_RTR_LATEST_VERSION);
    check_pdus(head, reply->head_size, head[0]);
    check_pdus(reply->tail, reply->tail_size, head[0]);
    if (reply->records)
        check_pdus(reply->records->data, reply->records->size, head[0]);
    if (head[1] == RPKI_RTR_ERROR_REPORT) {
        size_t quoted = rpki_rtr_get(head + 8);

        fuzz_require(quoted >= RPKI_RTR_HEADER_SIZE && memcmp(head + 12, query, quoted) == 0);
        fuzz_require(16 + quoted + rpki_rtr_get(head + 12 + quoted) == reply->head_size);
    }
}

/* Gives the start of each answer. The input arrives `step` bytes at a time. */
static rpki_bytes_t converse(const rpki_rtr_cache_t *cache, rpki_bytes_t input, size_t step,
                             apr_pool_t *pool)
{
    rpki_rtr_session_t session = {.cache = cache};
    rpki_buffer_t answers = {.pool = pool};
    rpki_rtr_reply_t reply = {0};

    for (size_t start = 0, end = 0; reply.ending[0] == '\0';) {
        size_t used = rpki_rtr_session_read(
            &session, (rpki_bytes_t){input.data + start, end - start}, &reply);

        fuzz_require(used <= end - start && (used > 0 || end - start < RPKI_RTR_MAX_PDU_SIZE));
        if (used > 0) {
            check_reply(&reply, input.data + start);
            rpki_buffer_add(&answers, reply.head, 4);
            start += used;
        } else if (end == input.size) {
            break;
        } else {
            end = step < input.size - end ? end + step : input.size;
        }
    }
    return rpki_buffer_bytes(&answers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_rtr_cache_t cache = {.history = rpki_history_create(UINT32_MAX, pool)};
    rpki_bytes_t input = {data, size};

    if (size == 0)
        return 0;
    converse(&cache, input, size, pool);
    add_sets(cache.history, pool);
    fuzz_require(
        rpki_bytes_equal(converse(&cache, input, size, pool), converse(&cache, input, 1, pool)));
    return 0;
}
