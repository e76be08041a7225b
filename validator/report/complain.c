#include "validator/report/complain.h"

#include <stdarg.h>
#include <stdio.h>

#include "lib/base/text.h"

void rpki_complain(apr_pool_t *pool, const char *format, ...)
{
    rpki_buffer_t message = {.pool = pool};
    va_list values;

    va_start(values, format);
    rpki_buffer_vprintf(&message, format, values);
    va_end(values);
    fprintf(stderr, "rpki-validator: %s\n", rpki_printable(rpki_buffer_text(&message), pool));
}
