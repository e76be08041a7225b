/* Publishers' files in the store, against a plain table of what each batch should show. */
#include "t/unit/support.h"

#include <stdlib.h>

#include "ca/publishing/publisher_files.h"
#include "ca/state/tables.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

/* In byte order, and each a prefix of its neighbour where it can be. */
static const char *const paths[] = {"a/x", "a/x.roa", "a/x.roa2", "a/y/x", "ab/x"};

enum {
    PATHS = RPKI_COUNT(paths),
    BATCHES = 60,
    CHANGES_PER_BATCH = 4
};

static rpki_error_t error;
static apr_pool_t *pool;
static rpki_ca_t *ca;
static const char *expected[BATCHES + 1][PATHS];
static unsigned seed = 1;

static bool change_and_seal(const rpki_tx_t *tx, void *context)
{
    int64_t batch = *(const int64_t *)context;
    for (size_t i = 0; i < PATHS; i++)
        expected[batch][i] = expected[batch - 1][i];
    for (int change = 0; change < CHANGES_PER_BATCH; change++) {
        size_t i = (size_t)rand_r(&seed) % PATHS;
        expected[batch][i] = rand_r(&seed) % 3 ? rpki_format(pool, "%d", rand_r(&seed)) : NULL;
        if (!expected[batch][i]) {
            rpki_publisher_file_withdraw(tx, paths[i]);
            continue;
        }
        rpki_bytes_t contents = rpki_bytes_from_text(expected[batch][i]);
        rpki_hash_t hash = rpki_sha256(contents);
        rpki_publisher_file_put(tx, "a", paths[i], contents, &hash);
    }
    rpki_point_t point = {.name = RPKI_PUBLISHERS_POINT};
    assert_true(rpki_load(tx, &point));
    assert_int_equal(point.changed_batch, batch);
    point.sealed_batch++;
    rpki_save(tx, &point);
    return true;
}

static bool compare(const rpki_tx_t *tx, void *context)
{
    int64_t batch = *(const int64_t *)context;
    rpki_publisher_file_t file;
    rpki_file_walk_t walk = rpki_publisher_files("", batch, tx->pool);
    for (size_t i = 0; i < PATHS; i++) {
        const char *contents = expected[batch][i];
        assert_int_equal(rpki_publisher_file_at(tx, paths[i], batch, &file), contents != NULL);
        if (!contents)
            continue;
        assert_true(rpki_publisher_files_next(tx, &walk, &file));
        assert_string_equal(file.path, paths[i]);
        assert_true(rpki_bytes_equal(rpki_publisher_file_contents(tx, &file),
                                     rpki_bytes_from_text(contents)));
    }
    assert_false(rpki_publisher_files_next(tx, &walk, &file));
    return true;
}

static int count(const rpki_table_t *table)
{
    apr_array_header_t *records;
    assert_true(rpki_table_list(ca, table, &records, pool, &error));
    return records->nelts;
}

static void a_sealed_batch_stands_until_a_later_one_is_pruned(void **state)
{
    (void)state;
    pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {"registry", "https://localhost/updown",
                                  .repository = "rsync://localhost/m/"};
    assert_true(rpki_ca_init(test_folder(), NULL, NULL, &authority, "test", &ca, pool, &error));
    int64_t pruned = 0;
    for (int64_t batch = 1; batch <= BATCHES; batch++) {
        assert_true(rpki_transact(ca, change_and_seal, &batch, pool, &error));
        if (batch % 7 == 0) {
            pruned = batch - 2;
            assert_true(rpki_publisher_files_prune(ca, pruned, pool, &error));
        }
        for (int64_t earlier = pruned; earlier <= batch; earlier++)
            assert_true(rpki_peek(ca, compare, &earlier, pool, &error));
    }

    assert_true(rpki_publisher_files_prune(ca, BATCHES, pool, &error));
    int live = 0;
    for (size_t i = 0; i < PATHS; i++)
        live += expected[BATCHES][i] != NULL;
    assert_int_equal(count(&rpki_publisher_file_table), live);
    assert_int_equal(count(&rpki_publisher_object_table), live);
    assert_int_equal(count(&rpki_publisher_change_table), 0);
    apr_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sealed_batch_stands_until_a_later_one_is_pruned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
