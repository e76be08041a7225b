/* How often callers wait for a signer that is not there, or whose token hangs. */
#include "t/unit/support.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "ca/keys/key_pair.h"
#include "ca/keys/remote_key.h"
#include "lib/base/pool.h"
#include "protocol/cms/identity.h"

enum {
    TIMEOUT = 1, /* second */
    CALLERS = 4
};

static rpki_error_t error;
static rpki_signer_t *identity;
static atomic_int failures;
static atomic_int finished;

static void only_the_first_call_waits_for_an_absent_signer(void **state)
{
    (void)state;
    rpki_door_t door;
    assert_true(rpki_door_create(&door, &error));
    rpki_signer_client_t *client = rpki_signer_client_create(door.callers, TIMEOUT, test_pool());
    const rpki_packet_t request = {RPKI_SIGNER_FIND, RPKI_SIGNING_KEY, .data = {0}};
    for (int i = 0; i < CALLERS; i++)
        assert_false(rpki_signer_call(client, request, &(rpki_packet_t){0}, test_pool(), &error));

    int waits = 0;
    for (int connection; (connection = rpki_door_accept(door.signer)) >= 0; waits++)
        close(connection);
    assert_in_range(waits, 1, CALLERS - 1);
    close(door.callers);
    close(door.signer);
}

static void *ask_for_credentials(void *pool)
{
    failures += !rpki_signer_credentials(identity, rpki_now(), &(rpki_credentials_t){0}, pool,
                                         &(rpki_error_t){0});
    finished++;
    return NULL;
}

static void threads_share_one_wait_for_a_token_that_hangs(void **state)
{
    (void)state;
    apr_pool_t *pool = rpki_pool_create(NULL);
    apr_pool_t *scratch = rpki_pool_create(NULL);
    rpki_door_t door;
    rpki_bytes_t anchor;
    rpki_bytes_t bits;
    EVP_PKEY *key = rpki_key_generate(pool, &error);
    assert_non_null(key);
    assert_true(rpki_door_create(&door, &error));
    assert_true(rpki_identity_make_anchor(key, rpki_now(), &anchor, pool, &error));
    assert_true(rpki_key_public_bits(key, &bits, pool, &error));
    EVP_PKEY *remote = rpki_remote_key(rpki_signer_client_create(door.callers, TIMEOUT, pool),
                                       RPKI_IDENTITY_KEY, bits, pool, &error);
    assert_true(rpki_signer_create(anchor, remote, key, &identity, pool, &error));

    pthread_t threads[CALLERS];
    apr_pool_t *pools[CALLERS];
    for (int i = 0; i < CALLERS; i++) {
        pools[i] = rpki_pool_create(NULL);
        assert_int_equal(pthread_create(&threads[i], NULL, ask_for_credentials, pools[i]), 0);
    }
    /* Each request is read, and none is answered. */
    int connections[CALLERS];
    int waits = 0;
    while (finished < CALLERS) {
        if (poll(&(struct pollfd){.fd = door.signer, .events = POLLIN}, 1, 10) > 0 &&
            waits < CALLERS) {
            connections[waits] = rpki_door_accept(door.signer);
            rpki_packet_receive(connections[waits++], &(rpki_packet_t){0}, scratch);
        }
    }
    for (int i = 0; i < CALLERS; i++) {
        pthread_join(threads[i], NULL);
        apr_pool_destroy(pools[i]);
    }
    assert_int_equal(failures, CALLERS);
    assert_in_range(waits, 1, CALLERS - 1);
    while (waits > 0)
        close(connections[--waits]);
    close(door.callers);
    close(door.signer);
    apr_pool_destroy(scratch);
    apr_pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_first_call_waits_for_an_absent_signer),
        cmocka_unit_test(threads_share_one_wait_for_a_token_that_hangs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
