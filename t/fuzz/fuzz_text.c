/* The parsers of text in lib/. Whatever one accepts must survive being printed and read again. */
#include <string.h>

#include "lib/base/saved_file.h"
#include "lib/base/text.h"
#include "lib/base/timestamp.h"
#include "lib/base/uri.h"
#include "lib/resources/resources_text.h"
#include "t/fuzz/fuzz.h"

static void try_set(rpki_family_t family, const char *text, apr_pool_t *pool)
{
    rpki_set_t set, again;
    rpki_error_t error;

    if (!rpki_set_parse(family, text, &set, pool, &error))
        return;

    const char *printed = rpki_set_format(family, set, pool);
    fuzz_require(rpki_set_parse(family, printed, &again, pool, &error));
    fuzz_require(rpki_set_equal(set, again));
    fuzz_require(rpki_set_difference(set, again, pool).count == 0);
}

static void try_time(const char *text, apr_pool_t *pool)
{
    rpki_time_t time, again;

    if (rpki_duration_parse(text, &time))
        fuzz_require(time >= 0);
    /* An offset can carry a time out of the years that have four digits. */
    if (rpki_time_parse(text, &time) && rpki_time_parse(rpki_time_format(time, pool), &again))
        fuzz_require(time == again);
}

static void try_encodings(const char *text, apr_pool_t *pool)
{
    rpki_bytes_t bytes, again;

    if (rpki_hex_decode(text, &bytes, pool))
        fuzz_require(strcasecmp(rpki_hex(bytes, pool), text) == 0);
    if (rpki_base64_decode(text, &bytes, pool) || rpki_base64url_decode(text, &bytes, pool)) {
        fuzz_require(rpki_base64_decode(rpki_base64(bytes, 64, pool), &again, pool));
        fuzz_require(rpki_bytes_equal(bytes, again));
    }

    const char *printable = rpki_printable(text, pool);
    fuzz_require(strpbrk(printable, "\n\r\033") == NULL);
    fuzz_require(strcmp(rpki_printable(printable, pool), printable) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t input = {data, size};
    const char *text = (const char *)rpki_bytes_copy(input, pool).data;
    rpki_bytes_t der;
    char *decoded;
    rpki_error_t error;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        try_set(family, text, pool);
    try_time(text, pool);
    try_encodings(text, pool);
    if (rpki_rsync_uri_fault(input) == NULL)
        fuzz_require(strlen(text) == size && strstr(text, "/../") == NULL);
    if (rpki_text_decode(input, &decoded, pool, &error))
        fuzz_require(strchr(decoded, '\r') == NULL);
    rpki_der_or_pem(input, &der, pool, &error);
    return 0;
}
