/* Pools own all memory, including what OpenSSL and libxml2 allocate, so error paths just return. */
#ifndef RPKI_LIB_POOL_H
#define RPKI_LIB_POOL_H

#include <apr_pools.h>

/*
 * A child pool, or with a NULL parent one with its own allocator, for a thread of its own.
 * Allocating from it never gives NULL: out of memory, the process says so and ends.
 */
apr_pool_t *rpki_pool_create(apr_pool_t *parent);

/*
 * The same with no parent, for tens of megabytes: taking those page by page and giving them back
 * in small blocks is slow. It has room for that much in one block, and unused room takes no memory.
 */
apr_pool_t *rpki_pool_create_large(size_t size);

/* Asks for huge pages, if the memory is large enough for one. Returns the memory. */
void *rpki_use_huge_pages(void *memory, size_t size);

/* Says so and ends the process, with status 2. It has the form of an APR abort function. */
_Noreturn int rpki_out_of_memory(int status);

/* Calls `release(object)` when the pool is cleared. Returns the object, which may be NULL. */
void *rpki_pool_own(apr_pool_t *pool, void *object, apr_status_t (*release)(void *));

/*
 * RPKI_OWNABLE(X509, X509_free) defines rpki_own_X509(pool, certificate), a typed rpki_pool_own.
 * lib/base/openssl.h has those for OpenSSL's types.
 */
#define RPKI_OWNABLE(type, free_function)                                                          \
    static inline apr_status_t rpki_release_##type(void *object)                                   \
    {                                                                                              \
        free_function(object);                                                                     \
        return APR_SUCCESS;                                                                        \
    }                                                                                              \
    static inline type *rpki_own_##type(apr_pool_t *pool, type *object)                            \
    {                                                                                              \
        return rpki_pool_own(pool, object, rpki_release_##type);                                   \
    }

#endif
