/* The records' encoding, which stores in the field depend on. */
#include "t/unit/support.h"

#include "ca/signing/signing.h"
#include "ca/state/schema.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

static rpki_error_t error;

static rpki_holding_t sample_holding(void)
{
    rpki_holding_t holding = {"isp", "main", .not_after = 0x0102030405};
    assert_true(rpki_set_parse(RPKI_IPV4, "192.0.2.0/24", &holding.allocation.sets[RPKI_IPV4],
                               test_pool(), &error));
    return holding;
}

static void a_record_has_the_same_bytes_on_every_machine(void **state)
{
    (void)state;
    rpki_holding_t holding = sample_holding();
    assert_string_equal(
        rpki_hex(rpki_record_key(&rpki_holding_table, &holding, test_pool()), test_pool()),
        "66" /* the table */ "69737000"
        "6D61696E00");
    assert_string_equal(
        rpki_hex(rpki_record_value(&rpki_holding_table, &holding, test_pool()), test_pool()),
        "01" /* the version */ "00000000"
        "00000001C0000200C00002FF"
        "00000000" /* the sets */
        "0000000102030405"
        "00000000");
}

static void a_record_that_is_cut_padded_or_newer_is_refused(void **state)
{
    (void)state;
    const rpki_table_t *table = &rpki_holding_table;
    rpki_holding_t holding = sample_holding();
    rpki_bytes_t key = rpki_record_key(table, &holding, test_pool());
    rpki_bytes_t value = rpki_record_value(table, &holding, test_pool());
    rpki_buffer_t changed = {.pool = test_pool()};
    rpki_buffer_add(&changed, value.data, value.size);

    /* The NUL that follows a buffer is the padding. */
    for (size_t size = 0; size <= value.size + 1; size++) {
        bool decoded = rpki_record_decode(table, key, (rpki_bytes_t){changed.data, size}, &holding,
                                          test_pool(), &error);
        assert_int_equal(decoded, size == value.size);
    }
    assert_contains(error.message, "is damaged");

    changed.data[0] = 2;
    assert_false(
        rpki_record_decode(table, key, rpki_buffer_bytes(&changed), &holding, test_pool(), &error));
    assert_contains(error.message, "a holding record has version 2");
}

static void reviews_sort_by_when_they_are_due(void **state)
{
    (void)state;
    rpki_review_t early = {.due = 255, .child = "z", .class_name = "z"};
    rpki_review_t late = {.due = 256, .child = "a", .class_name = "a"};
    assert_true(rpki_bytes_compare(rpki_record_key(&rpki_review_table, &early, test_pool()),
                                   rpki_record_key(&rpki_review_table, &late, test_pool())) < 0);
}

static void the_digest_of_terms_ignores_only_serial_and_start(void **state)
{
    (void)state;
    rpki_terms_t terms = {.crl_url = "rsync://h/m/a.crl", .not_after = 100};
    rpki_hash_t digest = rpki_terms_digest(&terms, test_pool());

    rpki_terms_t others[] = {terms, terms, terms, terms, terms, terms};
    others[0].not_before = others[0].serial.bytes[0] = 1;
    others[1].not_after++;
    others[2].issuer.cert_url = "rsync://h/m/moved.cer";
    others[3].subject.sia = rpki_bytes_from_text("moved");
    others[4].resources = sample_holding().allocation;
    others[5].issuer.id.bytes[0] = 1;
    for (size_t i = 0; i < RPKI_COUNT(others); i++) {
        rpki_hash_t other = rpki_terms_digest(&others[i], test_pool());
        assert_int_equal(rpki_hash_equal(&digest, &other), i == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_record_has_the_same_bytes_on_every_machine),
        cmocka_unit_test(a_record_that_is_cut_padded_or_newer_is_refused),
        cmocka_unit_test(reviews_sort_by_when_they_are_due),
        cmocka_unit_test(the_digest_of_terms_ignores_only_serial_and_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
