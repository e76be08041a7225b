/* What takes too much data or time to show from outside. */
#include <unistd.h>

#include "lib/base/pool.h"
#include "t/unit/support.h"
#include "validator/serve/rtr/server.h"
#include "validator/serve/schedule.h"

enum {
    VRPS = 500000, /* 16 MB of PDUs */
    SETS_KEPT = 8  /* four of them, and as many as fit in 64 MB */
};

static void test_routers_that_hold_too_many_old_sets_are_dropped(void **unused)
{
    apr_pool_t *pool = rpki_pool_create(test_pool());
    struct event_base *events = event_base_new();
    rpki_rtr_server_t *server = rpki_rtr_server_create(events, 100, 600, pool);
    rpki_payloads_t *payloads = rpki_payloads_create(pool);
    static const uint8_t query[] = {2, RPKI_RTR_RESET_QUERY, 0, 0, 0, 0, 0, 8};
    char text[RPKI_ADDRESS_TEXT_SIZE];
    int routers[SETS_KEPT + 2];
    rpki_address_t address;

    (void)unused;
    assert_true(rpki_address_parse("127.0.0.1:0", &address));
    rpki_listener_print(rpki_rtr_server_listen(server, &address, &(rpki_error_t){0}), text);
    assert_true(rpki_address_parse(text, &address));
    for (uint64_t i = 0; i < VRPS; i++)
        rpki_payloads_add_vrp(payloads, &(rpki_vrp_t){{i, 0}, 0, 0, RPKI_IPV6, 64, 64, 0});

    for (size_t i = 0; i < RPKI_COUNT(routers); i++) {
        ((rpki_vrp_t *)rpki_payloads_at(payloads, RPKI_VRPS, 0))->asn++;
        assert_true(rpki_rtr_server_update(server, payloads));
        assert_int_equal(rpki_rtr_server_totals(server).routers, i < SETS_KEPT ? i : SETS_KEPT);
        routers[i] = socket(AF_INET, SOCK_STREAM, 0);
        assert_int_equal(connect(routers[i], &address.any, sizeof address.ipv4), 0);
        assert_int_equal(write(routers[i], query, sizeof query), sizeof query);
        while (rpki_rtr_server_totals(server).reset_queries == i)
            event_base_loop(events, EVLOOP_ONCE);
    }

    const rpki_router_t *oldest = (const void *)rpki_rtr_server_routers(server, pool)->elts;
    assert_int_equal(rpki_rtr_server_totals(server).serial - oldest->session.serial, SETS_KEPT);
    apr_pool_destroy(pool);
    event_base_free(events);
    for (size_t i = 0; i < RPKI_COUNT(routers); i++)
        close(routers[i]);
}

/* In an hour, with a payload that expires every `period` seconds. Each run takes two. */
static unsigned count_runs(rpki_time_t period, bool failing)
{
    rpki_schedule_t schedule = {.refresh = 598};
    unsigned runs = 0;

    for (rpki_time_t now = RPKI_DAY; now < RPKI_DAY + RPKI_HOUR; now++) {
        if (period > 0 && now % period == 1)
            rpki_schedule_note_expiry(&schedule);
        if (!rpki_schedule_is_due(&schedule, now))
            continue;
        runs++;
        rpki_schedule_begin_run(&schedule, now);
        now += 2;
        rpki_schedule_end_run(&schedule, now, failing,
                              period > 0 ? (now / period + 1) * period : INT64_MAX);
    }
    return runs;
}

static void test_expiries_and_failures_cause_about_a_run_a_minute(void **unused)
{
    (void)unused;
    assert_int_equal(count_runs(0, false), 6);
    assert_in_range(count_runs(0, true), 55, 60);
    assert_in_range(count_runs(3, false), 55, 61);
}

static void test_a_clock_that_is_set_back_does_not_put_off_the_run(void **unused)
{
    rpki_schedule_t schedule = {.refresh = 600};

    (void)unused;
    rpki_schedule_begin_run(&schedule, RPKI_DAY);
    rpki_schedule_end_run(&schedule, RPKI_DAY, false, INT64_MAX);
    assert_false(rpki_schedule_is_due(&schedule, RPKI_DAY + 599));
    assert_true(rpki_schedule_is_due(&schedule, RPKI_HOUR));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_routers_that_hold_too_many_old_sets_are_dropped),
        cmocka_unit_test(test_expiries_and_failures_cause_about_a_run_a_minute),
        cmocka_unit_test(test_a_clock_that_is_set_back_does_not_put_off_the_run),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
