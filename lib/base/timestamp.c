#include "lib/base/timestamp.h"

#include <string.h>
#include <time.h>

#include "lib/base/text.h"

enum {
    LAST_YEAR = 9999,
    DAYS_BEFORE_1970 = 719528, /* counted from the year 0 */
    MAX_DURATION_DAYS = 100 * 366
};

double rpki_monotonic_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

rpki_time_t rpki_now(void)
{
    struct timespec now;

    /* time() reads a coarser clock, which can lag what a peer has just read. */
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec;
}

/* Not timegm: that takes a global lock, and turns 30 February into March. */
bool rpki_time_from_calendar(int year, int month, int day, int hour, int minute, int second,
                             rpki_time_t *time)
{
    static const int days_before_month[2][13] = {
        {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365},
        {0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366},
    };
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    const int *days_before = days_before_month[leap];

    if (year < 0 || year > LAST_YEAR || month < 1 || month > 12)
        return false;
    if (day < 1 || day > days_before[month] - days_before[month - 1])
        return false;
    if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 59)
        return false;

    int leap_days = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    int days = 365 * year + leap_days + days_before[month - 1] + day - 1 - DAYS_BEFORE_1970;
    int seconds = hour * RPKI_HOUR + minute * RPKI_MINUTE + second;
    *time = (rpki_time_t)days * RPKI_DAY + seconds;
    return true;
}

/* The take_ functions consume what they are asked for, if that is what comes next. */
static bool take_digits(const char **text, int count, int *value)
{
    for (*value = 0; count > 0; count--, ++*text) {
        if (**text < '0' || **text > '9')
            return false;
        *value = *value * 10 + (**text - '0');
    }
    return true;
}

static bool take_one_of(const char **text, const char *characters)
{
    if (**text == '\0' || strchr(characters, **text) == NULL)
        return false;
    ++*text;
    return true;
}

static bool take_offset(const char **text, int *seconds)
{
    int sign = **text == '-' ? -1 : 1;
    int hours = 0;
    int minutes = 0;

    if (!take_one_of(text, "Zz") && !(take_one_of(text, "+-") && take_digits(text, 2, &hours) &&
                                      take_one_of(text, ":") && take_digits(text, 2, &minutes)))
        return false;
    *seconds = sign * (hours * RPKI_HOUR + minutes * RPKI_MINUTE);
    return hours <= 23 && minutes <= 59;
}

bool rpki_time_parse(const char *text, rpki_time_t *time)
{
    int year, month, day, hour, minute, second, offset;

    if (!take_digits(&text, 4, &year) || !take_one_of(&text, "-") ||
        !take_digits(&text, 2, &month) || !take_one_of(&text, "-") ||
        !take_digits(&text, 2, &day) || !take_one_of(&text, "Tt ") ||
        !take_digits(&text, 2, &hour) || !take_one_of(&text, ":") ||
        !take_digits(&text, 2, &minute) || !take_one_of(&text, ":") ||
        !take_digits(&text, 2, &second))
        return false;
    if (take_one_of(&text, ".")) {
        size_t fraction = strspn(text, "0123456789");

        if (fraction == 0)
            return false;
        text += fraction;
    }
    if (!take_offset(&text, &offset) || *text != '\0' ||
        !rpki_time_from_calendar(year, month, day, hour, minute, second, time))
        return false;
    *time -= offset;
    return true;
}

char *rpki_time_format(rpki_time_t time, apr_pool_t *pool)
{
    time_t seconds = (time_t)time;
    struct tm utc = {0};

    gmtime_r(&seconds, &utc);
    return rpki_format(pool, "%04ld-%02d-%02dT%02d:%02d:%02dZ", utc.tm_year + 1900L, utc.tm_mon + 1,
                       utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec);
}

bool rpki_duration_parse(const char *text, rpki_time_t *seconds)
{
    static const struct {
        const char *suffix;
        uint64_t seconds;
    } units[] = {{"", 1}, {"s", 1}, {"m", RPKI_MINUTE}, {"h", RPKI_HOUR}, {"d", RPKI_DAY}};
    char digits[sizeof "18446744073709551615"] = "";
    size_t length = strspn(text, "0123456789");

    if (length >= sizeof digits)
        return false;
    memcpy(digits, text, length);
    for (size_t i = 0; i < RPKI_COUNT(units); i++) {
        uint64_t maximum = (uint64_t)MAX_DURATION_DAYS * RPKI_DAY / units[i].seconds;
        uint64_t count;

        if (strcmp(text + length, units[i].suffix) == 0 &&
            rpki_parse_unsigned(digits, maximum, &count)) {
            *seconds = (rpki_time_t)(count * units[i].seconds);
            return true;
        }
    }
    return false;
}
