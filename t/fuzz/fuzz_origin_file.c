/* Files of ROAs and payloads. What is accepted must be origins that read back from their text. */
#include "lib/base/text.h"
#include "lib/resources/origin_file.h"
#include "lib/resources/resources_text.h"
#include "t/fuzz/fuzz.h"

static void check_origin(void *pool, const rpki_origin_t *origin, size_t line)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    rpki_origin_t again;
    rpki_error_t error;

    fuzz_require(line >= 1);
    fuzz_require(origin->max_length >= rpki_origin_length(origin));
    fuzz_require(origin->max_length <= rpki_family_bits(origin->family));
    fuzz_require(rpki_origin_parse(rpki_format(pool, "%u", origin->asn),
                                   rpki_range_print(origin->family, origin->prefix, prefix),
                                   rpki_format(pool, "%u", origin->max_length), &again, &error));
    fuzz_require(again.family == origin->family &&
                 rpki_number_compare(again.prefix.max, origin->prefix.max) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_error_t error;

    rpki_origin_file_read((rpki_bytes_t){data, size}, check_origin, pool,
                          apr_array_make(pool, 1, sizeof(uint32_t)), pool, &error);
    return 0;
}
