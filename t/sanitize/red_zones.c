/*
 * Linked into sanitized builds with the linker's --wrap. Pools carve allocations out of large
 * blocks, where AddressSanitizer would miss an overrun, so each one gets a poisoned tail.
 */
#include <string.h>

#include <apr_pools.h>
#include <sanitizer/asan_interface.h>

enum {
    RED_ZONE_SIZE = 32
};

/* The linker takes APR-util's own calls to these for references too, and refuses hidden ones. */
#pragma GCC visibility push(default)
void *__real_apr_palloc(apr_pool_t *pool, apr_size_t size);
void *__wrap_apr_palloc(apr_pool_t *pool, apr_size_t size);
void *__wrap_apr_pmemdup(apr_pool_t *pool, const void *data, apr_size_t size);
char *__wrap_apr_pstrdup(apr_pool_t *pool, const char *text);
#pragma GCC visibility pop

static apr_status_t unpoison(void *red_zone)
{
    ASAN_UNPOISON_MEMORY_REGION(red_zone, RED_ZONE_SIZE);
    return APR_SUCCESS;
}

void *__wrap_apr_palloc(apr_pool_t *pool, apr_size_t size)
{

    char *memory = __real_apr_palloc(pool, size + RED_ZONE_SIZE);

    /* The zone ends on a multiple of eight, which is as finely as an end can be marked. */
    ASAN_POISON_MEMORY_REGION(memory + size, RED_ZONE_SIZE - size % 8);
    apr_pool_cleanup_register(pool, memory + size, unpoison, apr_pool_cleanup_null);
    return memory;
}

void *__wrap_apr_pmemdup(apr_pool_t *pool, const void *data, apr_size_t size)
{
    return data != NULL ? memcpy(__wrap_apr_palloc(pool, size), data, size) : NULL;
}

char *__wrap_apr_pstrdup(apr_pool_t *pool, const char *text)
{
    return text != NULL ? __wrap_apr_pmemdup(pool, text, strlen(text) + 1) : NULL;
}
