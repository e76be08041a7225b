#include "ca/state/order_filling.h"

#include <pthread.h>
#include <sched.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "ca/keys/key_pair.h"
#include "ca/state/ca_internal.h"
#include "lib/base/pool.h"

enum {
    THREADS_PER_CORE = 2, /* one builds or checks while the other waits for the signer */
    MAX_THREADS = 128
};

typedef struct {
    rpki_ca_t *ca;
    const apr_array_header_t *orders;
    pthread_mutex_t mutex; /* guards what follows */
    apr_pool_t *pool;
    int taken;
    int done;
    apr_hash_t *dead_keys; /* why each cannot sign, by key identifier */
} filling_t;

/* NULL when none is left. It has failed already if its key is known not to sign. */
static rpki_order_t *take(filling_t *filling)
{
    rpki_order_t *order = NULL;
    pthread_mutex_lock(&filling->mutex);
    if (filling->taken < filling->orders->nelts) {
        order = APR_ARRAY_IDX(filling->orders, filling->taken++, rpki_order_t *);
        order->failure =
            apr_hash_get(filling->dead_keys, &order->terms.issuer.id, sizeof(rpki_key_id_t));
    }
    pthread_mutex_unlock(&filling->mutex);
    return order;
}

static bool sign(rpki_keyring_t *keyring, rpki_terms_t *terms, rpki_bytes_t *encoded,
                 apr_pool_t *pool, rpki_error_t *error)
{
    EVP_PKEY *key = rpki_keyring_require(keyring, &terms->issuer.id, pool, error);
    return key && rpki_serial_generate(&terms->serial, error) &&
           rpki_sign(terms, key, encoded, pool, error);
}

static void fill(filling_t *filling, rpki_order_t *order, apr_pool_t *scratch)
{
    const rpki_ca_t *ca = filling->ca;
    const rpki_key_id_t *key = &order->terms.issuer.id;
    rpki_bytes_t encoded = {0};
    rpki_error_t failure;
    bool failed = !order->failure && !sign(ca->keyring, &order->terms, &encoded, scratch, &failure);
    /* A token that hangs must not be waited for once for each order. */
    bool key_is_dead = failed && filling->orders->nelts > 1 &&
                       !rpki_keyring_prove(ca->keyring, rpki_key_id_hex(key, scratch), scratch,
                                           &(rpki_error_t){0});

    pthread_mutex_lock(&filling->mutex);
    if (failed)
        order->failure = apr_pmemdup(filling->pool, &failure, sizeof failure);
    else if (!order->failure)
        order->encoded = rpki_bytes_copy(encoded, filling->pool);
    if (key_is_dead)
        apr_hash_set(filling->dead_keys, key, sizeof *key, order->failure);
    filling->done++;
    if (ca->progress.show)
        ca->progress.show((size_t)filling->done, (size_t)filling->orders->nelts,
                          ca->progress.context);
    pthread_mutex_unlock(&filling->mutex);
}

static void fill_all(filling_t *filling, apr_pool_t *scratch)
{
    for (rpki_order_t *order; (order = take(filling)); apr_pool_clear(scratch))
        fill(filling, order, scratch);
    apr_pool_destroy(scratch);
}

static void *help(void *filling)
{
    fill_all(filling, rpki_pool_create(NULL));
    return NULL;
}

static int thread_count(const rpki_ca_t *ca, int orders)
{
    cpu_set_t cores;
    if (!ca->uses_all_cores || orders < 2 || sched_getaffinity(0, sizeof cores, &cores) != 0)
        return 1;
    int count = THREADS_PER_CORE * CPU_COUNT(&cores);
    count = count < MAX_THREADS ? count : MAX_THREADS;
    return count < orders ? count : orders;
}

void rpki_sign_orders(rpki_ca_t *ca, const apr_array_header_t *orders, apr_pool_t *pool)
{
    filling_t filling = {ca, orders, PTHREAD_MUTEX_INITIALIZER, pool,
                         .dead_keys = apr_hash_make(pool)};
    int wanted = thread_count(ca, orders->nelts);
    /* Beside other threads, even this one must keep away from the allocator of `pool`. */
    apr_pool_t *scratch = rpki_pool_create(wanted > 1 ? NULL : pool);
    pthread_t others[MAX_THREADS];
    int started = 0;
    while (started + 1 < wanted && pthread_create(&others[started], NULL, help, &filling) == 0)
        started++;
    fill_all(&filling, scratch);
    while (started > 0)
        pthread_join(others[--started], NULL);
}

void rpki_ca_use_all_cores(rpki_ca_t *ca)
{
    ca->uses_all_cores = true;
}

void rpki_ca_watch_signing(rpki_ca_t *ca, rpki_signing_progress_t progress)
{
    ca->progress = progress;
}
