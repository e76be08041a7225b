#include "lib/resources/origin.h"

#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

char *rpki_origin_describe(const rpki_origin_t *origin, apr_pool_t *pool)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    return rpki_format(pool, "AS%u %s-%u", origin->asn,
                       rpki_range_print(origin->family, origin->prefix, prefix),
                       origin->max_length);
}
