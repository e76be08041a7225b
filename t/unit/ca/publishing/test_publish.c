/* What the publisher does when there is nothing to publish, or nothing that it can sign. */
#include "t/unit/support.h"

#include <apr_time.h>

#include "ca/issuing/products.h"
#include "ca/publishing/manifests.h"
#include "ca/publishing/publish.h"
#include "ca/registry/classes.h"
#include "ca/state/transaction.h"
#include "lib/base/pool.h"
#include "lib/resources/resources_text.h"

static rpki_error_t error;
static apr_pool_t *pool;
static rpki_ca_t *ca;
static rpki_published_t published;
static rpki_deferred_t deferred;

static bool publish(void)
{
    published = (rpki_published_t){0};
    deferred.count = 0;
    return rpki_publish(ca, false, &published, &deferred, pool, &error);
}

static int make_ca(void **state)
{
    (void)state;
    pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {"registry", "https://localhost/updown",
                                  .repository = "rsync://localhost/m/"};
    rpki_resources_t resources = {0};
    return !(rpki_set_parse(RPKI_IPV4, "10.0.0.0/8", &resources.sets[RPKI_IPV4], pool, &error) &&
             rpki_ca_init(test_folder(), NULL, NULL, &authority, "test", &ca, pool, &error) &&
             rpki_class_add_self_signed(ca, "main", RPKI_PROFILE_RFC, &resources, pool, &error) &&
             publish() && published.switched);
}

static int close_ca(void **state)
{
    (void)state;
    apr_pool_destroy(pool);
    return 0;
}

static bool reserve_the_coming_seconds(const rpki_tx_t *tx, void *context)
{
    (void)context;
    rpki_series_t series;
    rpki_scan_t scan = rpki_scan(tx, &series, RPKI_ALL);
    assert_true(rpki_next(tx, &scan, &series));
    series.reserved.this_update = tx->now + RPKI_MANIFEST_LEAD - 1;
    rpki_save(tx, &series);
    return true;
}

static void with_nothing_due_it_does_not_wait_for_the_clock(void **state)
{
    (void)state;
    assert_true(rpki_transact(ca, reserve_the_coming_seconds, NULL, pool, &error));
    apr_time_t start = apr_time_now();
    assert_true(publish());
    assert_false(published.switched);
    assert_true(apr_time_now() - start < apr_time_from_sec(RPKI_MANIFEST_LEAD - 2));
}

/* Its CRL will name another issuer than its certificate's subject. */
static bool spoil_class(const rpki_tx_t *tx, void *context)
{
    (void)context;
    static const uint8_t empty_name[] = {0x30, 0};
    rpki_class_t class;
    assert_true(rpki_require_class(tx, "main", &class));
    class.keys[RPKI_KEY_ACTIVE].subject = RPKI_BYTES_OF(empty_name);
    rpki_save(tx, &class);
    rpki_point_touch(tx, class.name);
    return true;
}

static void a_class_that_cannot_be_signed_makes_no_new_tree(void **state)
{
    (void)state;
    assert_true(rpki_transact(ca, spoil_class, NULL, pool, &error));
    for (int turn = 0; turn < 2; turn++) {
        assert_true(publish());
        assert_false(published.switched);
        assert_int_equal(deferred.count, 1);
        assert_contains(deferred.first_cause.message, "class main");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(with_nothing_due_it_does_not_wait_for_the_clock, make_ca,
                                        close_ca),
        cmocka_unit_test_setup_teardown(a_class_that_cannot_be_signed_makes_no_new_tree, make_ca,
                                        close_ca),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
