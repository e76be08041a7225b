#include "lib/base/size.h"

#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "lib/base/text.h"

bool rpki_size_parse(const char *text, uint64_t maximum, uint64_t *size, apr_pool_t *pool)
{
    static const char units[] = "KMGT";
    size_t length = strlen(text);
    const char *unit = length > 0 ? strchr(units, apr_toupper(text[length - 1])) : NULL;
    long shift = unit ? 10 * (unit - units + 1) : 0;
    uint64_t count;

    if (!rpki_parse_unsigned(apr_pstrmemdup(pool, text, length - (unit != NULL)), maximum >> shift,
                             &count))
        return false;
    *size = count << shift;
    return true;
}
