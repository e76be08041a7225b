#include "lib/base/pool.h"

#include <stdio.h>
#include <stdlib.h>

#include <apr_allocator.h>

enum {
    MAX_IDLE_BYTES = 4 << 20, /* what an allocator keeps for reuse */
    EXIT_OUT_OF_MEMORY = 2
};

/* The one place where shared code ends the process. httpd does the same for its own pools. */
int rpki_out_of_memory(int status)
{
    (void)status;
    fputs("rpki: out of memory\n", stderr);
    _Exit(EXIT_OUT_OF_MEMORY);
}

apr_pool_t *rpki_pool_create(apr_pool_t *parent)
{
    apr_pool_t *pool = NULL;
    apr_allocator_t *allocator = NULL;

    if (parent != NULL) {
        apr_abortfunc_t inherited = apr_pool_abort_get(parent);

        apr_pool_create_ex(&pool, parent, inherited != NULL ? inherited : rpki_out_of_memory, NULL);
        return pool;
    }
    if (apr_allocator_create(&allocator) != APR_SUCCESS)
        rpki_out_of_memory(APR_ENOMEM);
    apr_allocator_max_free_set(allocator, MAX_IDLE_BYTES);
    apr_pool_create_ex(&pool, NULL, rpki_out_of_memory, allocator);
    apr_allocator_owner_set(allocator, pool);
    return pool;
}

void *rpki_pool_own(apr_pool_t *pool, void *object, apr_status_t (*release)(void *))
{
    if (object != NULL)
        apr_pool_cleanup_register(pool, object, release, apr_pool_cleanup_null);
    return object;
}
