/* Which rsync URIs may be mapped onto a mirror. */
#include "t/unit/support.h"

#include "lib/base/text.h"
#include "lib/base/uri.h"

static void ordinary_uris_pass(void **state)
{
    static const char *const uris[] = {
        "rsync://rpki.example.net/repository", "RSYNC://rpki.example.net/repository/",
        "rsync://127.0.0.1:8873/m/a/b..c.cer", "rsync://[2001:db8::1]:873/m/.a"};

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(uris); i++) {
        keep_seed("text", rpki_bytes_from_text(uris[i]));
        assert_null(rpki_rsync_uri_fault(rpki_bytes_from_text(uris[i])));
    }
}

static void each_fault_is_named(void **state)
{
    static const char *const cases[][2] = {
        {"https://host/m", "rsync://"},       {"rsync:///m", "no host"},
        {"rsync://../m", "a host that"},      {"rsync://-e/m", "a host that"},
        {"rsync://me@host/m", "a host that"}, {"rsync://[::1/m", "a host that"},
        {"rsync://host:/m", "port"},          {"rsync://host:65536/m", "port"},
        {"rsync://host", "no module"},        {"rsync://host/", "no module"},
        {"rsync://host/m//a", "empty"},       {"rsync://host/m/./a", "'.'"},
        {"rsync://host/m/..", "'..'"},        {"rsync://host/../m/", "'..'"},
        {"rsync://host/m/a b", "space"},      {"rsync://host/m/ä", "ASCII"},
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++)
        assert_contains(rpki_rsync_uri_fault(rpki_bytes_from_text(cases[i][0])), cases[i][1]);
    assert_contains(rpki_rsync_uri_fault(RPKI_BYTES_OF("rsync://host/with-its-NUL")), "ASCII");
}

static void length_is_limited(void **state)
{
    rpki_bytes_t uri = rpki_bytes_from_text(rpki_format(test_pool(), "rsync://h/%04000d", 0));

    (void)state;
    uri.size = RPKI_MAX_URI_LENGTH;
    assert_null(rpki_rsync_uri_fault(uri));
    uri.size++;
    assert_contains(rpki_rsync_uri_fault(uri), "longer than 2048");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ordinary_uris_pass),
        cmocka_unit_test(each_fault_is_named),
        cmocka_unit_test(length_is_limited),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
