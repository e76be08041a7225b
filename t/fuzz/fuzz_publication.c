/* RFC 8181 queries and replies. Whatever we read, we must be able to write and read again. */
#include <string.h>

#include "protocol/publication.h"
#include "t/fuzz/fuzz.h"

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static void require_readable(const rpki_publication_reply_t *reply, apr_pool_t *pool)
{
    rpki_publication_reply_t again;
    rpki_bytes_t xml = rpki_publication_reply_encode(reply, pool);
    fuzz_require(rpki_publication_reply_decode(xml, &again, pool, &(rpki_error_t){0}));
    fuzz_require(again.kind == reply->kind && again.listed_count == reply->listed_count &&
                 again.report_count == reply->report_count);
    for (size_t i = 0; i < again.listed_count; i++)
        fuzz_require(same_text(again.listed[i].uri, reply->listed[i].uri) &&
                     rpki_hash_equal(&again.listed[i].hash, &reply->listed[i].hash));
    for (size_t i = 0; i < again.report_count; i++)
        fuzz_require(same_text(again.reports[i].tag, reply->reports[i].tag) &&
                     same_text(again.reports[i].code, reply->reports[i].code));
}

static void read_query(rpki_bytes_t input, apr_pool_t *pool)
{
    rpki_error_t error;
    rpki_query_t query;
    const char *tag;
    if (!rpki_query_decode(input, &query, &tag, pool, &error)) {
        rpki_report_t report = {rpki_publication_code_name(error.code), tag, error.message};
        require_readable(
            &(rpki_publication_reply_t){RPKI_REPLY_ERRORS, .reports = &report, .report_count = 1},
            pool);
        return;
    }
    rpki_query_t again;
    fuzz_require(rpki_query_decode(rpki_query_encode(&query, pool), &again, &tag, pool, &error));
    fuzz_require(again.is_list == query.is_list && again.pdu_count == query.pdu_count);
    for (size_t i = 0; i < query.pdu_count; i++) {
        const rpki_pdu_t *a = &query.pdus[i];
        const rpki_pdu_t *b = &again.pdus[i];
        fuzz_require(a->contents.data || a->hash);
        fuzz_require(same_text(a->tag, b->tag) && same_text(a->uri, b->uri) &&
                     same_text(a->hash, b->hash) && !a->contents.data == !b->contents.data &&
                     rpki_bytes_equal(a->contents, b->contents));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t input = {data, size};
    rpki_publication_reply_t reply;
    read_query(input, pool);
    if (rpki_publication_reply_decode(input, &reply, pool, &(rpki_error_t){0}))
        require_readable(&reply, pool);
    return 0;
}
