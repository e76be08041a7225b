/* Numbers as text where there are millions to write, since printf takes ten times as long. */
#ifndef RPKI_LIB_DIGITS_H
#define RPKI_LIB_DIGITS_H

#include <stdint.h>

enum {
    RPKI_MAX_DIGITS = 20
};

/* In base 10 or 16, in lower case. Like stpcpy, it returns where it put the NUL. */
static inline char *rpki_put_digits(char *text, uint64_t number, unsigned base)
{
    char *end = text + 1;

    for (uint64_t rest = number; rest >= base; rest /= base)
        end++;
    *end = '\0';
    for (char *at = end; at > text; number /= base)
        *--at = "0123456789abcdef"[number % base];
    return end;
}

#endif
