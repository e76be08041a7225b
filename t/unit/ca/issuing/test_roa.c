/* ROAs that format 1 signed in one class, though two hold the prefix. */
#include "t/unit/support.h"

#include "ca/issuing/attestation.h"
#include "ca/maintenance/upkeep.h"
#include "ca/registry/classes.h"
#include "ca/registry/roa_configs.h"
#include "ca/state/transaction.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

static rpki_error_t error;

/* Version 1 lacked the last byte of the authority's record, and no review was left waiting. */
static bool go_back_to_format_1(const rpki_tx_t *tx, void *context)
{
    (void)context;
    rpki_authority_t authority = tx->authority;
    rpki_codec_t value = rpki_codec_writer(tx->pool);
    rpki_codec_choice(&value, 1, UINT8_MAX);
    rpki_codec_text(&value, &authority.handle);
    rpki_codec_text(&value, &authority.service_url);
    rpki_codec_text(&value, &authority.repository);
    rpki_codec_bytes(&value, &authority.anchor);
    rpki_txn_put(tx->txn, rpki_record_key(&rpki_authority_table, &authority, tx->pool),
                 rpki_buffer_bytes(&value.output));

    rpki_review_t review;
    rpki_scan_t scan = rpki_scan(tx, &review, RPKI_ALL);
    while (rpki_next(tx, &scan, &review))
        rpki_erase(tx, &review);
    return true;
}

static void the_first_upkeep_signs_in_the_other_class_and_reissues_nothing(void **state)
{
    (void)state;
    apr_pool_t *pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {.handle = "registry",
                                  .service_url = "https://registry.example/updown",
                                  .repository = "rsync://registry.example/repository/"};
    rpki_origin_t origin = {.family = RPKI_IPV4, .max_length = 24, .asn = 64496};
    rpki_resources_t held = {0};
    rpki_ca_t *ca = NULL;
    assert_true(rpki_range_parse(RPKI_IPV4, "192.0.2.0/24", &origin.prefix, &error));
    assert_true(rpki_set_parse(RPKI_IPV4, "192.0.2.0/24", &held.sets[RPKI_IPV4], pool, &error));
    assert_true(rpki_ca_init(rpki_format(pool, "%s/ca", test_folder()), NULL, NULL, &authority,
                             "test", &ca, pool, &error));
    assert_true(rpki_class_add_self_signed(ca, "first", RPKI_PROFILE_RFC, &held, pool, &error));
    assert_true(rpki_roas_update(ca, &(rpki_roa_update_t){.origins = &origin, .count = 1},
                                 &(rpki_roa_result_t){0}, pool, &error));
    assert_true(rpki_class_add_self_signed(ca, "second", RPKI_PROFILE_RFC, &held, pool, &error));
    assert_true(rpki_transact(ca, go_back_to_format_1, NULL, pool, &error));

    rpki_upkeep_result_t result;
    assert_true(rpki_upkeep(ca, &(rpki_upkeep_options_t){0}, &result, pool, &error));
    assert_int_equal(result.issued, 1);
    assert_int_equal(result.revoked, 0);
    assert_true(rpki_ca_authority(ca, &authority, pool, &error));
    assert_false(authority.roas_in_one_class);
    apr_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_upkeep_signs_in_the_other_class_and_reissues_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
