/* The files that an operator gives the validator: TALs, other trust anchors and SLURM. */
#include <string.h>

#include "lib/base/uri.h"
#include "t/fuzz/fuzz.h"
#include "validator/anchor/parse.h"
#include "validator/output/slurm.h"

static bool is_safe(const char *uri)
{
    return rpki_rsync_uri_fault(rpki_bytes_from_text(uri)) == NULL;
}

static void try_locator(rpki_bytes_t file, apr_pool_t *pool)
{
    rpki_anchor_t anchor = {0};
    if (!rpki_anchor_parse_locator(file, &anchor, pool, &(rpki_error_t){0}))
        return;
    fuzz_require(anchor.uri_count > 0 && anchor.public_key.size > 0);
    for (size_t i = 0; i < anchor.uri_count; i++)
        fuzz_require(is_safe(anchor.uris[i]) || strncasecmp(anchor.uris[i], "https://", 8) == 0);
}

static void try_information(rpki_bytes_t file, apr_pool_t *pool)
{
    rpki_anchor_t anchor = {0};
    if (!rpki_anchor_parse_file(file, &anchor, pool, &(rpki_error_t){0}) ||
        anchor.form != RPKI_ANCHOR_INFORMATION)
        return;
    fuzz_require(anchor.subject.size > 0 && anchor.public_key.size > 0);
    fuzz_require(is_safe(anchor.repository) && (!anchor.manifest || is_safe(anchor.manifest)));
    fuzz_require(!rpki_resources_empty(&anchor.resources));
    fuzz_require(!rpki_resources_inherit(&anchor.resources));
}

static void try_slurm(rpki_bytes_t file, apr_pool_t *pool)
{
    const rpki_slurm_t *slurm = rpki_slurm_parse(file, pool, &(rpki_error_t){0});
    if (!slurm)
        return;
    rpki_payloads_t *payloads = rpki_payloads_create(pool);
    const rpki_payload_list_t *list = &payloads->lists[RPKI_VRPS];
    rpki_slurm_apply(slurm, payloads);
    size_t asserted = list->count;
    /* Whatever the second pass filters, it asserts again. */
    rpki_slurm_apply(slurm, payloads);
    fuzz_require(list->count == asserted);

    const rpki_vrp_t *vrps = list->items;
    for (size_t i = 0; i < list->count; i++) {
        fuzz_require(vrps[i].family == RPKI_IPV4 || vrps[i].family == RPKI_IPV6);
        fuzz_require(vrps[i].length <= vrps[i].max_length);
        fuzz_require(vrps[i].max_length <= rpki_family_bits(vrps[i].family));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    apr_pool_t *pool = fuzz_pool();
    rpki_bytes_t file = {data, size};
    try_locator(file, pool);
    try_information(file, pool);
    try_slurm(file, pool);
    return 0;
}
