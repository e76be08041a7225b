/* The CA's own calls, on a real store: how work is signed, and what a backup must prove. */
#include "t/unit/support.h"

#include <stdlib.h>

#include "ca/issuing/products.h"
#include "ca/keys/key_pair.h"
#include "ca/maintenance/backup.h"
#include "ca/maintenance/upkeep.h"
#include "ca/registry/classes.h"
#include "ca/registry/roa_configs.h"
#include "ca/state/transaction.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/encoding/access.h"
#include "lib/objects/certificate.h"
#include "lib/resources/resources_text.h"

static rpki_error_t error;
static apr_pool_t *pool;
static rpki_ca_t *ca;
static rpki_certificate_request_t subject;

static rpki_resources_t addresses(const char *text)
{
    rpki_resources_t resources = {0};
    assert_true(rpki_set_parse(RPKI_IPV4, text, &resources.sets[RPKI_IPV4], pool, &error));
    return resources;
}

static int make_ca(void **state)
{
    (void)state;
    pool = rpki_pool_create(test_pool());
    rpki_authority_t authority = {"registry", "https://localhost/updown",
                                  .repository = "rsync://localhost/m/"};
    rpki_resources_t resources = addresses("10.0.0.0/8");
    rpki_origin_t origin = {64496, RPKI_IPV4, resources.sets[RPKI_IPV4].ranges[0], 8};
    rpki_upkeep_result_t result;
    EVP_PKEY *key = rpki_key_generate(pool, &error);
    subject.is_ca = true;
    subject.sia =
        rpki_sia_of_ca("rsync://localhost/isp/", "rsync://localhost/isp/a.mft", NULL, pool);
    const char *folder = test_folder();
    apr_pool_t *first = rpki_pool_create(pool);
    bool made = rpki_ca_init(folder, NULL, NULL, &authority, "test", &ca, first, &error);
    apr_pool_destroy(first);
    return !(made && key && rpki_key_identify(key, &subject.key_id, &error) &&
             rpki_key_public_info(key, &subject.public_key_info, pool, &error) &&
             rpki_ca_open_with(folder, "test",
                               &(rpki_signer_powers_t){.operate = true, .export = true}, &ca, pool,
                               &error) &&
             rpki_class_add_self_signed(ca, "main", RPKI_PROFILE_RFC, &resources, pool, &error) &&
             rpki_roas_update(ca, &(rpki_roa_update_t){.origins = &origin, .count = 1},
                              &(rpki_roa_result_t){0}, pool, &error) &&
             rpki_upkeep(ca, &(rpki_upkeep_options_t){0}, &result, pool, &error));
}

static int close_ca(void **state)
{
    (void)state;
    apr_pool_destroy(pool);
    return 0;
}

typedef struct {
    const char *wanted[3]; /* in each run, as if the allocation changed in between */
    int runs;
    rpki_bytes_t certificate;
} signing_t;

static bool sign_what_is_wanted(const rpki_tx_t *tx, void *context)
{
    signing_t *signing = context;
    rpki_class_t class;
    assert_true(rpki_require_class(tx, "main", &class));
    rpki_terms_t terms = rpki_terms_under(&tx->authority, &class, RPKI_KEY_ACTIVE, tx->pool);
    terms.subject = subject;
    terms.resources = addresses(signing->wanted[signing->runs++]);
    terms.not_after = tx->now + RPKI_DAY;
    rpki_issued_t issued;
    return rpki_tx_sign(tx, &terms, &issued, &signing->certificate);
}

static void what_changes_during_signing_is_signed_again(void **state)
{
    (void)state;
    signing_t signing = {.wanted = {"10.0.0.0/16", "10.0.0.0/24", "10.0.0.0/24"}};
    rpki_certificate_t certificate;
    assert_true(rpki_transact(ca, sign_what_is_wanted, &signing, pool, &error));
    assert_int_equal(signing.runs, 3);
    assert_true(rpki_certificate_parse(signing.certificate, &certificate, pool, &error));
    assert_string_equal(rpki_resources_describe(&certificate.resources, 0, pool), "10.0.0.0/24");
}

static void a_certificate_that_breaks_a_rule_is_not_issued(void **state)
{
    (void)state;
    signing_t signing = {.wanted = {"11.0.0.0/8", "11.0.0.0/8"}};
    assert_false(rpki_transact(ca, sign_what_is_wanted, &signing, pool, &error));
    assert_contains(error.message, "the certificate would be invalid");
    assert_contains(error.message, "11.0.0.0/8");
}

static bool is_sound_backup(uint8_t *bytes, size_t size)
{
    FILE *in = fmemopen(bytes, size, "r");
    apr_pool_t *scratch = rpki_pool_create(pool);
    bool sound = rpki_backup_check(in, scratch, &error);
    apr_pool_destroy(scratch);
    fclose(in);
    return sound;
}

static void any_damage_to_a_backup_shows(void **state)
{
    (void)state;
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    assert_true(rpki_backup_write(ca, out, pool, &error));
    fclose(out);
    uint8_t *bytes = (uint8_t *)text;
    keep_seed("store", (rpki_bytes_t){bytes, size});

    assert_true(is_sound_backup(bytes, size));
    for (size_t i = 1; i < size; i++) {
        assert_false(is_sound_backup(bytes, i));
        bytes[i] ^= 3;
        assert_false(is_sound_backup(bytes, size));
        bytes[i] ^= 3;
    }
    free(text);
}

static bool re_encode_every_record(const rpki_tx_t *tx, void *count)
{
    rpki_scan_t scan = {.prefix = rpki_bytes_from_text("")};
    for (rpki_bytes_t value; rpki_txn_next(tx->txn, &scan, &value, pool);) {
        rpki_bytes_t key = rpki_scan_key(&scan);
        const rpki_table_t *table = rpki_table_of_key(key);
        if (!table)
            continue;
        void *record = apr_palloc(pool, table->record_size);
        assert_true(rpki_record_decode(table, key, value, record, pool, &error));
        assert_true(rpki_bytes_equal(rpki_record_key(table, record, pool), key));
        assert_true(rpki_bytes_equal(rpki_record_value(table, record, pool), value));
        ++*(int *)count;

        rpki_codec_t seed = rpki_codec_writer(pool);
        rpki_codec_bytes(&seed, &key);
        rpki_buffer_add(&seed.output, value.data, value.size);
        keep_seed("store", rpki_buffer_bytes(&seed.output));
    }
    return true;
}

static void records_read_back_as_they_were_written(void **state)
{
    (void)state;
    int count = 0;
    assert_true(rpki_transact(ca, re_encode_every_record, &count, pool, &error));
    assert_in_range(count, 10, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_changes_during_signing_is_signed_again),
        cmocka_unit_test(a_certificate_that_breaks_a_rule_is_not_issued),
        cmocka_unit_test(any_damage_to_a_backup_shows),
        cmocka_unit_test(records_read_back_as_they_were_written),
    };
    return cmocka_run_group_tests(tests, make_ca, close_ca);
}
