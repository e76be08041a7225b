#include "cli/framework/output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"

enum {
    PEM_LINE_WIDTH = 64
};

RPKI_PRINTF(4, 0)
static void print_line(FILE *stream, const char *prefix, apr_pool_t *pool, const char *format,
                       va_list arguments)
{
    char *line = NULL;

    if (vasprintf(&line, format, arguments) < 0)
        abort();
    if (stream == stderr)
        fflush(stdout); /* keeps the order when both go to one place */
    fprintf(stream, "%s%s\n", prefix, rpki_printable(line, pool));
    free(line);
}

void rpki_say(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stdout, "", pool, format, arguments);
    va_end(arguments);
}

void rpki_note(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stderr, "", pool, format, arguments);
    va_end(arguments);
}

void rpki_warn(apr_pool_t *pool, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(stderr, "rpki-ca: warning: ", pool, format, arguments);
    va_end(arguments);
}

void rpki_print_document(rpki_bytes_t document, apr_pool_t *pool)
{
    char *text = apr_pstrmemdup(pool, (const char *)document.data, document.size);
    const char *end = text + document.size;
    char separator = '\0';

    while (text < end) {
        size_t length = strcspn(text, "\t\r\n");
        separator = text[length];
        text[length] = '\0';
        fputs(rpki_printable(text, pool), stdout);
        if (separator == '\t' || separator == '\n')
            putchar(separator);
        text += length + 1;
    }
    if (separator != '\n')
        putchar('\n');
}

bool rpki_output_flush(rpki_error_t *error)
{
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           rpki_fail_system(error, errno, "cannot write to standard output");
}

const char *rpki_counted(size_t count, const char *one, const char *many, apr_pool_t *pool)
{
    return rpki_format(pool, "%zu %s", count, count == 1 ? one : many);
}

char *rpki_certificate_pem(rpki_bytes_t der, apr_pool_t *pool)
{
    return rpki_format(pool, "-----BEGIN CERTIFICATE-----\n%s\n-----END CERTIFICATE-----\n",
                       rpki_base64(der, PEM_LINE_WIDTH, pool));
}
