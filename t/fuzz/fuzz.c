#include "t/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/pool.h"
#include "t/unit/support.h"

apr_pool_t *fuzz_pool(void)
{
    static apr_pool_t *pool;

    if (pool == NULL)
        pool = rpki_pool_create(test_pool());
    apr_pool_clear(pool);
    return pool;
}

void fuzz_fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: %s does not hold\n", file, line, condition);
    abort();
}
