/* What every unit test needs: cmocka, a pool, and a few conveniences. */
#ifndef RPKI_T_UNIT_SUPPORT_H
#define RPKI_T_UNIT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/bytes.h"

/* One pool for the life of the program. The first call starts APR. */
apr_pool_t *test_pool(void);

/* A new empty folder, removed when the program ends. */
const char *test_folder(void);

/* Another implementation's file, in a folder of ../shared/data. Skips the test if that is absent.
 */
rpki_bytes_t shared_file(const char *folder, const char *name);

/* Saves an input for t/fuzz/fuzz_TARGET.c to start from, if RPKI_SEEDS names a folder. */
void keep_seed(const char *target, rpki_bytes_t input);

#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
void check_contains(const char *text, const char *part, const char *file, int line);

#endif
