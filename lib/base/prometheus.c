#include "lib/base/prometheus.h"

#include "lib/base/text.h"

const char *rpki_prometheus_escape(const char *value, apr_pool_t *pool)
{
    rpki_buffer_t escaped = {.pool = pool};
    for (const char *next = rpki_printable(value, pool); *next; next++) {
        if (*next == '"' || *next == '\\')
            rpki_buffer_add_text(&escaped, "\\");
        rpki_buffer_add(&escaped, next, 1);
    }
    return rpki_buffer_text(&escaped);
}
