/* PKCS#10 and CRMF requests, and the SIA alone, which in a request hides behind a signature. */
#include <openssl/err.h>

#include "protocol/requests/request_profile.h"
#include "t/fuzz/fuzz.h"

/* An SIA that we would grant must itself be granted unchanged. */
static void read_sia(rpki_bytes_t input, bool is_ca, rpki_profile_t profile, apr_pool_t *pool)
{
    rpki_bytes_t granted;
    rpki_bytes_t again;
    rpki_error_t error;
    if (rpki_request_check_sia(input, is_ca, profile, &granted, pool, &error)) {
        fuzz_require(rpki_request_check_sia(granted, is_ca, profile, &again, pool, &error));
        fuzz_require(rpki_bytes_equal(granted, again));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t input = {data, size};
    rpki_profile_t profile = size % 2 ? RPKI_PROFILE_DRAFT : RPKI_PROFILE_RFC;
    rpki_certificate_request_t request;
    const char *authenticator;
    rpki_error_t error;

    if (rpki_pkcs10_decode(input, profile, RPKI_DIALECT_RFC6492, &request, pool, &error) ||
        rpki_crmf_decode(input, profile, &request, &authenticator, pool, &error))
        fuzz_require(request.public_key_info.size > 0 && (request.sia.data || !request.is_ca));
    else
        fuzz_require(error.code == RPKI_STATUS_BAD_REQUEST);

    read_sia(input, true, profile, pool);
    read_sia(input, false, profile, pool);
    fuzz_require(ERR_peek_error() == 0);
    return 0;
}
