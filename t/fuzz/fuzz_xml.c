/* Up-down messages and RFC 8183 files. Whatever we write in reply, we must be able to read. */
#include <string.h>

#include "lib/base/uri.h"
#include "protocol/message.h"
#include "protocol/setup.h"
#include "t/fuzz/fuzz.h"

static void require_readable(const rpki_message_t *message, rpki_dialect_t dialect,
                             apr_pool_t *pool)
{
    rpki_error_t error;
    rpki_bytes_t xml;
    rpki_message_t again;
    if (!rpki_message_encode(message, dialect, &xml, pool, &error))
        return;
    fuzz_require(rpki_message_parse(xml, &again, pool, &error));
    fuzz_require(rpki_message_decode(&again, dialect, pool, &error));
    fuzz_require(again.type == message->type && again.class_count == message->class_count);
    for (size_t i = 0; i < again.class_count; i++)
        fuzz_require(
            rpki_resources_equal(&again.classes[i].resources, &message->classes[i].resources));
}

static void read_message(rpki_bytes_t input, rpki_dialect_t dialect, apr_pool_t *pool)
{
    rpki_error_t error;
    rpki_message_t message;
    if (!rpki_message_parse(input, &message, pool, &error))
        return;
    if (!rpki_message_decode(&message, dialect, pool, &error)) {
        fuzz_require(rpki_status_text((uint64_t)error.code) != NULL);
        const char *accept_language = message.recipient;
        message = (rpki_message_t){
            .type = RPKI_MESSAGE_ERROR_RESPONSE,
            .sender = message.recipient,
            .recipient = message.sender,
            .refusal = rpki_refusal_from_error(&error, dialect, accept_language),
        };
    }
    require_readable(&message, dialect, pool);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t input = {data, size};
    rpki_child_request_t request;
    rpki_parent_response_t response;
    rpki_error_t error;

    read_message(input, size % 2 ? RPKI_DIALECT_2007 : RPKI_DIALECT_RFC6492, pool);
    if (rpki_child_request_decode(input, &request, pool, &error))
        fuzz_require(request.anchor.size > 0 && *request.child_handle);
    if (rpki_parent_response_decode(input, &response, pool, &error))
        fuzz_require(response.anchor.size > 0 && *response.parent_handle);

    rpki_publisher_request_t publisher;
    rpki_repository_response_t repository;
    if (rpki_publisher_request_decode(input, &publisher, pool, &error))
        fuzz_require(publisher.anchor.size > 0 && *publisher.publisher_handle);
    if (rpki_repository_response_decode(input, &repository, pool, &error))
        fuzz_require(!rpki_rsync_uri_fault(rpki_bytes_from_text(repository.sia_base)) &&
                     strrchr(repository.sia_base, '/')[1] == '\0');
    return 0;
}
