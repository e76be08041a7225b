/* Buffers, encodings of bytes, and text as people save it. */
#include "t/unit/support.h"

#include <string.h>

#include "lib/base/saved_file.h"
#include "lib/base/text.h"

#define LITERAL(text) ((rpki_bytes_t){(const uint8_t *)(text), sizeof(text) - 1})

static void assert_bytes(rpki_bytes_t actual, rpki_bytes_t expected)
{
    assert_string_equal(rpki_hex(actual, test_pool()), rpki_hex(expected, test_pool()));
}

static void formatting_has_no_limit_on_length(void **state)
{
    rpki_buffer_t buffer = {.pool = test_pool()};

    (void)state;
    assert_string_equal(rpki_buffer_text(&buffer), "");
    for (int width = 1; width < 1100; width++) {
        size_t before = buffer.size;

        rpki_buffer_printf(&buffer, "%*s", width, "x");
        assert_int_equal(strspn(rpki_buffer_text(&buffer) + before, " "), width - 1);
        assert_string_equal(rpki_buffer_text(&buffer) + buffer.size - 1, "x");
    }
    assert_string_equal(rpki_format(test_pool(), "%s", ""), "");
}

static void bytes_sort_as_in_a_dictionary(void **state)
{
    (void)state;
    assert_true(rpki_bytes_compare(LITERAL("ab"), LITERAL("b")) < 0);
    assert_true(rpki_bytes_compare(LITERAL("ab"), LITERAL("a")) > 0);
    assert_int_equal(rpki_bytes_compare((rpki_bytes_t){0}, LITERAL("")), 0);
    assert_null(rpki_bytes_copy((rpki_bytes_t){0}, test_pool()).data);
    assert_non_null(rpki_bytes_copy(LITERAL(""), test_pool()).data);
}

static void hex_is_read_in_either_case(void **state)
{
    rpki_bytes_t bytes;

    (void)state;
    assert_true(rpki_hex_decode("00fF1a", &bytes, test_pool()));
    assert_string_equal(rpki_hex(bytes, test_pool()), "00FF1A");
    assert_false(rpki_hex_decode("abc", &bytes, test_pool()));
    assert_false(rpki_hex_decode("0g", &bytes, test_pool()));
}

static void base64_matches_rfc_4648_section_10(void **state)
{
    static const char *const encoded[] = {"",         "Zg==",     "Zm8=",    "Zm9v",
                                          "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
    static const char *const refused[] = {"Zg", "Zg=", "Z===", "Zg==Zg==", "Zm9v*", "Zm-_"};
    rpki_bytes_t bytes;

    (void)state;
    for (size_t size = 0; size < RPKI_COUNT(encoded); size++) {
        rpki_bytes_t plain = {(const uint8_t *)"foobar", size};

        assert_string_equal(rpki_base64(plain, 0, test_pool()), encoded[size]);
        assert_true(rpki_base64_decode(encoded[size], &bytes, test_pool()));
        assert_bytes(bytes, plain);
    }
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_false(rpki_base64_decode(refused[i], &bytes, test_pool()));
    assert_string_equal(rpki_base64(LITERAL("foobar"), 4, test_pool()), "Zm9v\nYmFy");
    assert_true(rpki_base64_decode(" Zm\r\n9v\tYg= =\n", &bytes, test_pool()));
    assert_bytes(bytes, LITERAL("foob"));
}

static void base64url_is_read_with_or_without_padding(void **state)
{
    static const char *const refused[] = {"+/8", "-_8==", "-_8 ", "A", "A==="};
    rpki_bytes_t bytes;

    (void)state;
    assert_string_equal(rpki_base64url(LITERAL("\xFB\xFF"), test_pool()), "-_8");
    assert_true(rpki_base64url_decode("-_8", &bytes, test_pool()));
    assert_bytes(bytes, LITERAL("\xFB\xFF"));
    assert_true(rpki_base64url_decode("-_8=", &bytes, test_pool()));
    assert_bytes(bytes, LITERAL("\xFB\xFF"));
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_false(rpki_base64url_decode(refused[i], &bytes, test_pool()));
}

static void printable_text_cannot_steer_a_terminal(void **state)
{
    static const char *const cases[][2] = {
        {"Zürich 東京", "Zürich 東京"},
        {"a\nb\033[2J\177", "a\\x0ab\\x1b[2J\\x7f"},
        {"\xC2\x9B", "\\xc2\\x9b"},                   /* C1's escape */
        {"\xE2\x80\xA8", "\\xe2\\x80\\xa8"},          /* line separator */
        {"\xC0\xAF", "\\xc0\\xaf"},                   /* overlong */
        {"\xED\xA0\x80", "\\xed\\xa0\\x80"},          /* surrogate */
        {"\xF4\x90\x80\x80", "\\xf4\\x90\\x80\\x80"}, /* past Unicode */
        {"\xE6\x9D", "\\xe6\\x9d"},                   /* cut short */
    };

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(cases); i++)
        assert_string_equal(rpki_printable(cases[i][0], test_pool()), cases[i][1]);
}

static void numbers_are_digits_within_the_maximum(void **state)
{
    static const char *const refused[] = {"", "+1", "-1", " 1", "1 ", "0x1", "256"};
    uint64_t value;

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(refused); i++)
        assert_false(rpki_parse_unsigned(refused[i], 255, &value));
    assert_false(rpki_parse_unsigned("7", 5, &value));
    assert_false(rpki_parse_unsigned("18446744073709551616", UINT64_MAX, &value));
    assert_true(rpki_parse_unsigned("18446744073709551615", UINT64_MAX, &value));
    assert_true(value == UINT64_MAX);
}

static void every_way_of_saving_gives_the_same_text(void **state)
{
    const rpki_bytes_t files[] = {
        LITERAL("x\xC3\xA4\n\ny"),
        LITERAL("\xEF\xBB\xBFx\xC3\xA4\r\n\r\ny"),
        LITERAL("x\xE4\r\ry"),
        LITERAL("\xFF\xFEx\0\xE4\0\r\0\n\0\n\0y\0"),
        LITERAL("\xFE\xFF\0x\0\xE4\0\n\0\n\0y"),
        LITERAL("x\0\xE4\0\n\0\n\0y\0"),
    };
    char *text;
    rpki_error_t error;

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(files); i++) {
        keep_seed("text", files[i]);
        assert_true(rpki_text_decode(files[i], &text, test_pool(), &error));
        assert_string_equal(text, "xä\n\ny");
    }
    assert_false(rpki_text_decode(LITERAL("PK\3\4\0\0"), &text, test_pool(), &error));
    assert_contains(error.message, "NUL byte");
    assert_false(rpki_text_decode(LITERAL("\xFF\xFEx\0y"), &text, test_pool(), &error));
    assert_contains(error.message, "UTF-16LE");
}

static void der_is_found_with_or_without_pem(void **state)
{
    const rpki_bytes_t files[] = {
        LITERAL("\x30\x03\x02\x01\x05"),
        LITERAL("-----BEGIN X-----\nMAMCAQU=\n-----END X-----"),
        LITERAL("0: a note\r\n-----BEGIN X-----\r\nMAMCAQU=\r\n-----END X-----\r\n"),
    };
    rpki_bytes_t der;
    rpki_error_t error;

    (void)state;
    for (size_t i = 0; i < RPKI_COUNT(files); i++) {
        keep_seed("text", files[i]);
        assert_true(rpki_der_or_pem(files[i], &der, test_pool(), &error));
        assert_bytes(der, files[0]);
    }
    assert_false(rpki_der_or_pem(LITERAL("-----BEGIN X-----\nMAMC"), &der, test_pool(), &error));
    assert_contains(error.message, "PEM block is damaged");
    assert_false(rpki_der_or_pem(LITERAL("<xml/>"), &der, test_pool(), &error));
    assert_contains(error.message, "neither DER nor PEM");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formatting_has_no_limit_on_length),
        cmocka_unit_test(bytes_sort_as_in_a_dictionary),
        cmocka_unit_test(hex_is_read_in_either_case),
        cmocka_unit_test(base64_matches_rfc_4648_section_10),
        cmocka_unit_test(base64url_is_read_with_or_without_padding),
        cmocka_unit_test(printable_text_cannot_steer_a_terminal),
        cmocka_unit_test(numbers_are_digits_within_the_maximum),
        cmocka_unit_test(every_way_of_saving_gives_the_same_text),
        cmocka_unit_test(der_is_found_with_or_without_pem),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
