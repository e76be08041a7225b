/* What the signer reads: a key store's URI, a key file, and a caller's packet. */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <apr_strings.h>

#include "ca/keys/signer_requests.h"
#include "t/fuzz/fuzz.h"

#define NO_DIRECTORY "/proc/self/no-keys"

static void try_uri(rpki_bytes_t input, apr_pool_t *pool)
{
    const char *text = apr_pstrmemdup(pool, (const char *)input.data, input.size);
    rpki_token_uri_t uri;
    if (!text || !rpki_token_uri_parse(text, &uri, pool, &(rpki_error_t){0}))
        return;
    const char *module = p11_kit_uri_get_module_path(uri.parts);
    fuzz_require(!p11_kit_uri_get_pin_value(uri.parts));
    fuzz_require(!strpbrk(uri.text, " \r\n"));
    fuzz_require(!uri.pin_file || uri.pin_file[0] == '/');
    fuzz_require(!module || module[0] == '/');
}

static void try_key_file(rpki_key_cache_t *cache, rpki_bytes_t input, apr_pool_t *pool)
{
    rpki_held_key_t key;
    if (rpki_key_cache_decode(cache, input, &key, pool, &(rpki_error_t){0}))
        fuzz_require(key.key && (key.token != NULL) == rpki_is_key_reference(input));
}

/* With no key and no powers, nothing that arrives can succeed. */
static void try_packet(rpki_key_cache_t *cache, rpki_bytes_t input, apr_pool_t *pool)
{
    int ends[2];
    rpki_packet_t request;
    fuzz_require(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends) == 0);
    if (send(ends[0], input.data, input.size, 0) > 0 &&
        rpki_packet_receive(ends[1], &request, pool)) {
        rpki_signer_state_t signer = {.directory = NO_DIRECTORY, .cache = cache};
        rpki_packet_t reply = rpki_signer_answer(&signer, &request, pool);
        fuzz_require(reply.kind == RPKI_SIGNER_FAILED);
        fuzz_require(rpki_packet_send(ends[1], &reply));
    }
    close(ends[0]);
    close(ends[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_key_cache_t *cache = rpki_key_cache_create(NO_DIRECTORY, pool);
    rpki_bytes_t input = {data, size};
    try_uri(input, pool);
    if (size <= RPKI_MAX_KEY_FILE_SIZE)
        try_key_file(cache, input, pool);
    try_packet(cache, input, pool);
    return 0;
}
