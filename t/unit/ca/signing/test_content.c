/* The content of an ASPA, against the bytes that the profile's ASN.1 module gives. */
#include "t/unit/support.h"

#include "ca/signing/content.h"
#include "lib/base/text.h"

static const char *content_of(rpki_aspa_t aspa)
{
    rpki_bytes_t content;
    rpki_error_t error;

    assert_true(rpki_aspa_content(&aspa, &content, test_pool(), &error));
    return rpki_hex(content, test_pool());
}

static void the_version_is_explicit_and_numbers_are_unsigned(void **state)
{
    (void)state;
    assert_string_equal(content_of((rpki_aspa_t){64496, (uint32_t[]){1, 128, UINT32_MAX}, 3}),
                        "301A"
                        "A003020101"
                        "020300FBF0"
                        "300E020101"
                        "02020080"
                        "020500FFFFFFFF");
    assert_string_equal(content_of((rpki_aspa_t){1, (uint32_t[]){0}, 1}),
                        "300DA0030201010201013003020100");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_version_is_explicit_and_numbers_are_unsigned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
