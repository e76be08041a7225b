#include "ca/state/transaction.h"

#include <apr_hash.h>

#include "ca/state/ca_internal.h"
#include "ca/state/records.h"
#include "lib/base/pool.h"

/* Three runs make a key and certify it. More are needed only when others get in between. */
enum {
    MAX_RUNS = 16
};

typedef struct {
    rpki_terms_t terms;
    rpki_hash_t digest;
    rpki_bytes_t encoded;
    rpki_error_t *failure;
} order_t;

struct rpki_orders {
    apr_pool_t *pool;
    apr_hash_t *by_digest;
    apr_array_header_t *unfilled; /* of order_t * */
    bool key_ordered;
    bool key_made;
    rpki_key_id_t key;
    apr_array_header_t *doomed_keys; /* of rpki_key_id_t */
};

rpki_tx_t rpki_tx_scratch(const rpki_tx_t *tx)
{
    rpki_tx_t scratch = *tx;
    scratch.pool = rpki_pool_create(tx->pool);
    return scratch;
}

bool rpki_tx_is_rehearsal(const rpki_tx_t *tx)
{
    const struct rpki_orders *orders = tx->orders;
    return orders->unfilled->nelts > 0 || (orders->key_ordered && !orders->key_made);
}

static order_t *place_order(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_hash_t digest)
{
    struct rpki_orders *orders = tx->orders;
    order_t *order = apr_pcalloc(orders->pool, sizeof *order);
    order->terms = *terms;
    order->terms.not_before = tx->now;
    order->digest = digest;
    order->encoded = rpki_bytes_from_text("");
    apr_hash_set(orders->by_digest, &order->digest, sizeof order->digest, order);
    APR_ARRAY_PUSH(orders->unfilled, order_t *) = order;
    return order;
}

bool rpki_tx_sign(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_issued_t *issued,
                  rpki_bytes_t *encoded)
{
    if (!rpki_keyring_require(tx->ca->keyring, &terms->issuer.id, tx->pool, tx->error))
        return false;
    rpki_hash_t digest = rpki_terms_digest(terms, tx->pool);
    order_t *order = apr_hash_get(tx->orders->by_digest, &digest, sizeof digest);
    if (!order)
        order = place_order(tx, terms, digest);
    if (order->failure) {
        *tx->error = *order->failure;
        return false;
    }
    *issued = (rpki_issued_t){true,    order->terms.serial, terms->issuer.id,
                              tx->now, terms->not_after,    digest};
    *encoded = order->encoded;
    return true;
}

bool rpki_tx_new_key(const rpki_tx_t *tx, rpki_key_id_t *id)
{
    tx->orders->key_ordered = true;
    *id = tx->orders->key;
    return tx->orders->key_made || rpki_fail(tx->error, "the new key is not made yet");
}

void rpki_tx_destroy_key(const rpki_tx_t *tx, const rpki_key_id_t *id)
{
    APR_ARRAY_PUSH(tx->orders->doomed_keys, rpki_key_id_t) = *id;
}

/* A signature that fails is reported to the work, which may have other things to get done. */
static bool fill_orders(const rpki_tx_t *tx)
{
    struct rpki_orders *orders = tx->orders;
    rpki_keyring_t *keyring = tx->ca->keyring;
    if (orders->key_ordered && !orders->key_made) {
        if (!rpki_keyring_generate(keyring, &orders->key, tx->pool, tx->error))
            return false;
        orders->key_made = true;
    }
    while (orders->unfilled->nelts > 0) {
        order_t *order = *(order_t **)apr_array_pop(orders->unfilled);
        rpki_error_t failure;
        if (!rpki_serial_generate(&order->terms.serial, &failure) ||
            !rpki_sign(&order->terms, rpki_keyring_find(keyring, &order->terms.issuer.id),
                       &order->encoded, tx->pool, &failure)) {
            order->failure = apr_palloc(tx->pool, sizeof failure);
            *order->failure = failure;
        }
    }
    return true;
}

static bool destroy_doomed_keys(const rpki_tx_t *tx)
{
    const apr_array_header_t *keys = tx->orders->doomed_keys;
    for (int i = 0; i < keys->nelts; i++) {
        if (!rpki_keyring_destroy(tx->ca->keyring, &APR_ARRAY_IDX(keys, i, rpki_key_id_t), tx->pool,
                                  tx->error))
            return rpki_fail_within(tx->error, "the change is made, but its old key remains");
    }
    return true;
}

static bool is_news(const rpki_tx_t *tx, rpki_service_t *ours, rpki_service_t *recorded)
{
    /* A worker from before a graceful restart may be late with its first transaction. */
    if (recorded->started_at > ours->started_at && recorded->started_at <= tx->now)
        return false;
    return !rpki_bytes_equal(rpki_record_value(&rpki_service_table, ours, tx->pool),
                             rpki_record_value(&rpki_service_table, recorded, tx->pool));
}

/* Reads what all work needs. A server's own policy holds even if a newer one has replaced it. */
static bool prepare(rpki_tx_t *tx)
{
    rpki_ca_t *ca = tx->ca;
    *tx->tally = (rpki_tally_t){0};
    apr_array_clear(tx->orders->doomed_keys);

    if (!rpki_load(tx, &tx->authority) && !ca->founding)
        return rpki_fail_code(tx->error, RPKI_STORE_UNUSABLE,
                              "%s was never fully set up: remove it, and run `rpki-ca init` or "
                              "`rpki-ca restore` again",
                              ca->directory);
    rpki_service_t recorded = {.policy = rpki_default_policy};
    if (!ca->announced)
        rpki_load(tx, &recorded);
    if (ca->service && !ca->announced && is_news(tx, ca->service, &recorded))
        rpki_save(tx, ca->service);
    tx->policy = ca->service ? ca->service->policy : recorded.policy;
    return true;
}

/* Without an actor, nothing is committed. */
static bool run_work(rpki_ca_t *ca, const char *actor, rpki_work_t *work, void *context,
                     apr_pool_t *pool, rpki_error_t *error)
{
    rpki_tally_t tally;
    struct rpki_orders orders = {
        .pool = pool,
        .by_digest = apr_hash_make(pool),
        .unfilled = apr_array_make(pool, 0, sizeof(order_t *)),
        .doomed_keys = apr_array_make(pool, 0, sizeof(rpki_key_id_t)),
    };
    rpki_tx_t tx = {
        .ca = ca, .pool = pool, .error = error, .actor = actor, .tally = &tally, .orders = &orders};

    for (int run = 0; run < MAX_RUNS; run++) {
        tx.txn = rpki_txn_begin(ca->store, error);
        if (!tx.txn)
            return false;
        if (run == 0)
            tx.now = rpki_now();
        bool done = prepare(&tx) && work(&tx, context);
        bool rehearsal = rpki_tx_is_rehearsal(&tx);
        if (done && !actor)
            return rpki_txn_abort(tx.txn, error);
        if (done && !rehearsal) {
            if (!rpki_txn_commit(tx.txn, error))
                return false;
            ca->announced = ca->service != NULL;
            return destroy_doomed_keys(&tx);
        }
        if (!rpki_txn_abort(tx.txn, error) || !rehearsal || !fill_orders(&tx))
            return false;
    }
    return rpki_fail(error, "the store kept changing while this was being signed: try again");
}

bool rpki_transact_as(rpki_ca_t *ca, const char *actor, rpki_work_t *work, void *context,
                      apr_pool_t *pool, rpki_error_t *error)
{
    return run_work(ca, actor, work, context, pool, error);
}

bool rpki_peek(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
               rpki_error_t *error)
{
    return run_work(ca, NULL, work, context, pool, error);
}

bool rpki_transact(rpki_ca_t *ca, rpki_work_t *work, void *context, apr_pool_t *pool,
                   rpki_error_t *error)
{
    return rpki_transact_as(ca, ca->actor, work, context, pool, error);
}
