/* A long reading, such as the status page's, beside the requests of the same worker. */
#include "t/unit/support.h"

#include <pthread.h>
#include <stdatomic.h>

#include "ca/maintenance/summary.h"
#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/tables.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"

enum {
    RECORDS = 900,
    CHILDREN = 3000,
    PATIENCE = 60, /* seconds */
    MICROSECONDS_EACH = 200
};

static rpki_error_t error;
static rpki_ca_t *ca;
static pthread_t request;
static int visited; /* used only behind the gate */
static int visited_before_request;
static atomic_bool summarized;

static bool fill_table(const rpki_tx_t *tx, void *context)
{
    (void)context;
    while (rpki_audit_count(tx) < RECORDS)
        rpki_audit(tx, (rpki_event_t){.action = "test"});
    return true;
}

static bool note_progress(const rpki_tx_t *tx, void *context)
{
    (void)tx, (void)context;
    visited_before_request = visited;
    return true;
}

static void *serve_request(void *context)
{
    apr_pool_t *pool = rpki_pool_create(NULL);
    rpki_peek(ca, note_progress, context, pool, &(rpki_error_t){0});
    apr_pool_destroy(pool);
    return NULL;
}

static bool visit_slowly(const rpki_tx_t *tx, const void *record, void *context)
{
    (void)tx, (void)context;
    assert_int_equal(((const rpki_event_t *)record)->number, ++visited);
    if (visited == 1)
        assert_int_equal(pthread_create(&request, NULL, serve_request, NULL), 0);
    apr_sleep(MICROSECONDS_EACH);
    return true;
}

static void another_thread_has_its_turn_before_the_end(void **state)
{
    (void)state;
    apr_pool_t *pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {.handle = "registry"};
    assert_true(rpki_ca_init(test_folder(), NULL, NULL, &authority, "test", &ca, pool, &error));
    ca->service = &(rpki_service_t){.policy = rpki_default_policy};
    assert_true(rpki_transact(ca, fill_table, NULL, pool, &error));

    assert_true(rpki_table_visit(ca, &rpki_event_table, false, visit_slowly, NULL, pool, &error));
    pthread_join(request, NULL);
    assert_int_equal(visited, RECORDS);
    assert_in_range(visited_before_request, 1, RECORDS - 1);
    apr_pool_destroy(pool);
}

static bool enrol_children(const rpki_tx_t *tx, void *context)
{
    (void)context;
    for (int i = 0; i < CHILDREN; i++) {
        rpki_child_t child = {rpki_format(tx->pool, "c%04d", i), .anchor = tx->authority.anchor};
        rpki_save(tx, &child);
    }
    return true;
}

/* Exactly one of the first and the last child is suspended, and each call makes it the other. */
static bool move_suspension(const rpki_tx_t *tx, void *context)
{
    (void)context;
    rpki_child_t first = {.handle = "c0000"};
    rpki_child_t last = {.handle = rpki_format(tx->pool, "c%04d", CHILDREN - 1)};
    if (!rpki_load(tx, &first) || !rpki_load(tx, &last))
        return false;
    last.suspended = first.suspended;
    first.suspended = !first.suspended;
    rpki_save(tx, &first);
    rpki_save(tx, &last);
    return true;
}

static void *keep_moving_suspension(void *context)
{
    apr_pool_t *pool = rpki_pool_create(NULL);
    while (!summarized && rpki_transact(ca, move_suspension, context, pool, &(rpki_error_t){0}))
        apr_pool_clear(pool);
    apr_pool_destroy(pool);
    return NULL;
}

/* Only a change that is made in the middle of the count can give a number other than one. */
static void requests_commit_while_the_status_counts_children(void **state)
{
    (void)state;
    apr_pool_t *pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {.handle = "registry"};
    assert_true(rpki_ca_init(test_folder(), NULL, NULL, &authority, "test", &ca, pool, &error));
    ca->service = &(rpki_service_t){.policy = rpki_default_policy};
    assert_true(rpki_transact(ca, enrol_children, NULL, pool, &error));
    assert_true(rpki_transact(ca, move_suspension, NULL, pool, &error));

    assert_int_equal(pthread_create(&request, NULL, keep_moving_suspension, NULL), 0);
    rpki_summary_t summary;
    double deadline = rpki_monotonic_seconds() + PATIENCE;
    bool done;
    do
        done = rpki_summarize(ca, &summary, pool, &error);
    while (done && summary.suspended_children == 1 && rpki_monotonic_seconds() < deadline);
    summarized = true;
    pthread_join(request, NULL);
    assert_true(done);
    assert_int_equal(summary.children, CHILDREN);
    assert_int_not_equal(summary.suspended_children, 1);
    apr_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_thread_has_its_turn_before_the_end),
        cmocka_unit_test(requests_commit_while_the_status_counts_children),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
