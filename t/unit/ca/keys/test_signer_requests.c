/* What a caller that has been taken over can, and cannot, get from a signer. */
#include "t/unit/support.h"

#include <apr_strings.h>

#include "ca/keys/key_pair.h"
#include "ca/keys/signer_requests.h"
#include "lib/base/text.h"

static rpki_signer_state_t signer = {.lending = PTHREAD_MUTEX_INITIALIZER};
static const char *class_key;

static rpki_packet_t ask(rpki_packet_kind_t kind, const char *name, const char *data)
{
    const rpki_packet_t request = {kind, name, .data = rpki_bytes_from_text(data)};
    rpki_buffer_t seed = {.pool = test_pool()};
    char header[2 + RPKI_MAX_KEY_NAME + 1] = {(char)kind};
    apr_cpystrn(&header[2], name, RPKI_MAX_KEY_NAME + 1);
    rpki_buffer_add(&seed, header, sizeof header);
    rpki_buffer_add_text(&seed, data);
    keep_seed("signer", rpki_buffer_bytes(&seed));
    return rpki_signer_answer(&signer, &request, test_pool());
}

static void assert_refused(rpki_packet_t reply, const char *cause)
{
    assert_int_equal(reply.kind, RPKI_SIGNER_FAILED);
    assert_contains((const char *)reply.data.data, cause);
}

static int make_keys(void **state)
{
    (void)state;
    signer.directory = test_folder();
    signer.cache = rpki_key_cache_create(signer.directory, test_pool());
    signer.powers.operate = true;
    class_key = ask(RPKI_SIGNER_GENERATE, "", "").name;
    return ask(RPKI_SIGNER_GENERATE, RPKI_SIGNING_KEY, "").kind != RPKI_SIGNER_DONE;
}

static void the_signer_of_httpd_signs_and_does_no_more(void **state)
{
    (void)state;
    signer.powers = (rpki_signer_powers_t){0};
    assert_int_equal(ask(RPKI_SIGNER_SIGN, class_key, "a digest").data.size, RPKI_KEY_BITS / 8);
    assert_refused(ask(RPKI_SIGNER_BORROW, class_key, ""), "never leaves");
    assert_refused(ask(RPKI_SIGNER_BORROW, RPKI_SIGNING_KEY, ""), "never leaves");
    assert_refused(ask(RPKI_SIGNER_SIGN_TLS, class_key, ""), "not for TLS");
    for (rpki_packet_kind_t kind = 0; kind < RPKI_SIGNER_KINDS; kind++) {
        if (kind != RPKI_SIGNER_FIND && kind != RPKI_SIGNER_BORROW && kind != RPKI_SIGNER_SIGN &&
            kind != RPKI_SIGNER_SIGN_TLS && kind != RPKI_SIGNER_PROVE)
            assert_refused(ask(kind, class_key, ""), "not started for that");
    }
}

static void an_operators_signer_keeps_to_its_own_keys_and_files(void **state)
{
    (void)state;
    signer.powers = (rpki_signer_powers_t){.operate = true};
    assert_refused(ask(RPKI_SIGNER_EXPORT, "", ""), "not started for that");
    assert_refused(ask(RPKI_SIGNER_GENERATE, "../x", ""), "not the name of a key");
    assert_refused(ask(RPKI_SIGNER_GENERATE, RPKI_KEY_STORE_NAME, ""), "not the name of a key");
    assert_refused(ask(RPKI_SIGNER_GENERATE, RPKI_SIGNING_KEY, ""), "never overwritten");
    assert_refused(ask(RPKI_SIGNER_DESTROY, RPKI_SIGNING_KEY, ""), "only a class's key");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_signer_of_httpd_signs_and_does_no_more),
        cmocka_unit_test(an_operators_signer_keeps_to_its_own_keys_and_files),
    };
    return cmocka_run_group_tests(tests, make_keys, NULL);
}
