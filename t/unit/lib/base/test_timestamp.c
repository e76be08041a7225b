/* Dates, RFC 3339 and durations. */
#include "t/unit/support.h"

#include <time.h>

#include "lib/base/timestamp.h"

static void every_date_agrees_with_the_c_library(void **state)
{
    (void)state;
    for (int year = 0; year <= 9999; year += year > 1890 && year < 2410 ? 1 : 101) {
        for (int index = 0; index < 12 * 31; index++) {
            int month = index / 31 + 1;
            int day = index % 31 + 1;
            struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
            rpki_time_t midnight = timegm(&date);
            bool exists = date.tm_mday == day;
            rpki_time_t time;

            assert_int_equal(rpki_time_from_calendar(year, month, day, 23, 59, 58, &time), exists);
            if (exists)
                assert_int_equal(time, midnight + RPKI_DAY - 2);
        }
    }
}

static void rfc_3339_is_read_in_any_zone(void **state)
{
    static const char *const spellings[] = {"2040-02-29T23:30:00Z", "2040-02-29t23:30:00.999z",
                                            "2040-03-01 05:00:00+05:30",
                                            "2040-02-29T15:30:00-08:00"};
    static const char *const refused[] = {"",
                                          "2040-02-29",
                                          "2040-02-29T23:30:00",
                                          "2041-02-29T00:00:00Z",
                                          "2040-13-01T00:00:00Z",
                                          "2040-01-01T24:00:00Z",
                                          "2040-01-01T00:00:00.Z",
                                          "2040-01-01T00:00:00+24:00",
                                          "2040-01-01T00:00:00Zx",
                                          "2040-1-01T00:00:00Z"};
    rpki_time_t time;

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(spellings); i++) {
        keep_seed("text", rpki_bytes_from_text(spellings[i]));
        assert_true(rpki_time_parse(spellings[i], &time));
        assert_string_equal(rpki_time_format(time, test_pool()), spellings[0]);
    }
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_false(rpki_time_parse(refused[i], &time));
}

static void durations_have_one_unit(void **state)
{
    static const struct {
        const char *text;
        rpki_time_t seconds;
    } cases[] = {{"0", 0}, {"90", 90}, {"5s", 5}, {"30m", 1800}, {"24h", 86400}, {"2d", 172800}};
    static const char *const refused[] = {"",      "d",    "-1",     "1w",
                                          "1h30m", "1.5h", "40000d", "999999999999999999999999"};
    rpki_time_t seconds;

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++) {
        assert_true(rpki_duration_parse(cases[i].text, &seconds));
        assert_int_equal(seconds, cases[i].seconds);
    }
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_false(rpki_duration_parse(refused[i], &seconds));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_date_agrees_with_the_c_library),
        cmocka_unit_test(rfc_3339_is_read_in_any_zone),
        cmocka_unit_test(durations_have_one_unit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
