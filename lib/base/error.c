#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <openssl/err.h>

/* Formats into a copy, so that the arguments may include the message that is being replaced. */
RPKI_PRINTF(4, 0)
static void fill(rpki_error_t *error, int code, const char *cause, const char *format,
                 va_list arguments)
{
    char message[RPKI_ERROR_SIZE];
    int length = vsnprintf(message, sizeof message, format, arguments);

    if (cause != NULL) {
        /* A long path must not push the cause out. */
        size_t room = sizeof message - sizeof ": " - strnlen(cause, sizeof message / 2);
        size_t used = (size_t)length < room ? (size_t)length : room;

        snprintf(message + used, sizeof message - used, ": %.*s", (int)(sizeof message - used - 3),
                 cause);
    }
    error->code = code;
    memcpy(error->message, message, strlen(message) + 1);
}

bool rpki_fail(rpki_error_t *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fill(error, 0, NULL, format, arguments);
    va_end(arguments);
    return false;
}

bool rpki_fail_code(rpki_error_t *error, int code, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fill(error, code, NULL, format, arguments);
    va_end(arguments);
    return false;
}

bool rpki_fail_system(rpki_error_t *error, apr_status_t status, const char *format, ...)
{
    char cause[256];
    va_list arguments;

    va_start(arguments, format);
    fill(error, 0, apr_strerror(status, cause, sizeof cause), format, arguments);
    va_end(arguments);
    return false;
}

bool rpki_fail_openssl(rpki_error_t *error, const char *format, ...)
{
    /* The oldest entry is the cause; those after it only trace the way out. */
    const char *text = NULL;
    unsigned long oldest = ERR_peek_error_data(&text, NULL);
    const char *cause =
        ERR_GET_LIB(oldest) == ERR_LIB_USER ? text : ERR_reason_error_string(oldest);
    va_list arguments;

    va_start(arguments, format);
    fill(error, 0, cause, format, arguments);
    va_end(arguments);
    ERR_clear_error();
    return false;
}

void rpki_error_to_openssl(const rpki_error_t *error)
{
    ERR_clear_error();
    ERR_raise_data(ERR_LIB_USER, ERR_R_OPERATION_FAIL, "%.1000s", error->message);
}

bool rpki_fail_within(rpki_error_t *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fill(error, error->code, error->message, format, arguments);
    va_end(arguments);
    return false;
}
