/* The error record. Shared code never prints or exits: it fills one in and the caller reports it.
 */
#ifndef RPKI_LIB_ERROR_H
#define RPKI_LIB_ERROR_H

#include <stdbool.h>

#include <apr_errno.h>

#define RPKI_PRINTF(format_index, first_index)                                                     \
    __attribute__((format(printf, format_index, first_index)))

#define RPKI_COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum {
    RPKI_ERROR_SIZE = 1024
};

typedef struct {
    int code; /* 0, unless the failing function documents its codes */
    char message[RPKI_ERROR_SIZE];
} rpki_error_t;

/* All of these return false, so that a check can end in `return rpki_fail(...)`. */
bool rpki_fail(rpki_error_t *error, const char *format, ...) RPKI_PRINTF(2, 3);
bool rpki_fail_code(rpki_error_t *error, int code, const char *format, ...) RPKI_PRINTF(3, 4);

/* Appends the text of an APR status or errno value. */
bool rpki_fail_system(rpki_error_t *error, apr_status_t status, const char *format, ...)
    RPKI_PRINTF(3, 4);

/* Appends OpenSSL's reason and empties this thread's error queue, which mod_ssl also reads. */
bool rpki_fail_openssl(rpki_error_t *error, const char *format, ...) RPKI_PRINTF(2, 3);

/* In a function that OpenSSL calls: has rpki_fail_openssl give this error as the reason. */
void rpki_error_to_openssl(const rpki_error_t *error);

/* Puts "context: " before the message that is already there, and keeps its code. */
bool rpki_fail_within(rpki_error_t *error, const char *format, ...) RPKI_PRINTF(2, 3);

#endif
