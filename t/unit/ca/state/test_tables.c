/* A long reading, such as the status page's, beside the requests of the same worker. */
#include "t/unit/support.h"

#include <pthread.h>

#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/tables.h"
#include "lib/base/pool.h"

enum {
    RECORDS = 900,
    MICROSECONDS_EACH = 200
};

static rpki_error_t error;
static rpki_ca_t *ca;
static pthread_t request;
static int visited; /* used only behind the gate */
static int visited_before_request;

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_thread_has_its_turn_before_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
