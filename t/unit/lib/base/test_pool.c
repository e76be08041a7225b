/* Large pools, which lean on how APR reuses its blocks. */
#include "t/unit/support.h"

#include <sys/resource.h>

#include "lib/base/pool.h"

enum {
    ROOM = 4 << 20,
    PIECE = 1000
};

/* Whether the pieces of half that room lie one after the other, in little more than their size. */
static bool is_one_block(void)
{
    apr_pool_t *pool = rpki_pool_create_large(ROOM);
    const char *last = apr_palloc(pool, PIECE);
    bool follows = true;

    for (size_t used = 0; used < ROOM / 2; used += PIECE) {
        const char *next = apr_palloc(pool, PIECE);

        follows &= (uintptr_t)next - (uintptr_t)last < 2 * (size_t)PIECE;
        last = next;
    }
    apr_pool_destroy(pool);
    return follows;
}

static void a_large_pool_takes_one_block_unless_address_space_is_limited(void **state)
{
    struct rlimit data, all;

    (void)state;
    assert_int_equal(getrlimit(RLIMIT_DATA, &data) | getrlimit(RLIMIT_AS, &all), 0);
    if (data.rlim_cur != RLIM_INFINITY || all.rlim_cur != RLIM_INFINITY)
        skip();
    assert_true(is_one_block());
    assert_int_equal(setrlimit(RLIMIT_DATA, &(struct rlimit){RLIM_INFINITY - 1, data.rlim_max}), 0);
    assert_false(is_one_block());
    assert_int_equal(setrlimit(RLIMIT_DATA, &data), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_pool_takes_one_block_unless_address_space_is_limited),
    };

    test_pool();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
