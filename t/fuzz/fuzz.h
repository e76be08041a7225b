/* What a fuzz target defines, and what it may call. */
#ifndef RPKI_T_FUZZ_FUZZ_H
#define RPKI_T_FUZZ_FUZZ_H

#include "lib/base/bytes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Call once for each input: it clears the pool that it returned for the last one. */
apr_pool_t *fuzz_pool(void);

/* A property that must hold for every input. */
#define fuzz_require(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

#endif
