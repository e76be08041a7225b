/*
 * Read by clang-tidy before each file. Its analyzer sees one file at a time, so without this it
 * would follow paths on which `return rpki_fail(...)` is a success.
 */
#include "lib/base/error.h"

static inline bool rpki_never(bool result)
{
    (void)result;
    return false;
}

#define rpki_fail(...) rpki_never(rpki_fail(__VA_ARGS__))
#define rpki_fail_code(...) rpki_never(rpki_fail_code(__VA_ARGS__))
#define rpki_fail_system(...) rpki_never(rpki_fail_system(__VA_ARGS__))
#define rpki_fail_openssl(...) rpki_never(rpki_fail_openssl(__VA_ARGS__))
#define rpki_fail_within(...) rpki_never(rpki_fail_within(__VA_ARGS__))
