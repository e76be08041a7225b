#include "ca/state/orders.h"

#include <apr_hash.h>

#include "ca/state/ca_internal.h"
#include "ca/state/order_filling.h"

struct rpki_orders {
    apr_pool_t *pool;
    apr_hash_t *by_digest;
    apr_array_header_t *unfilled; /* of rpki_order_t * */
    bool key_ordered;
    bool key_made;
    rpki_key_id_t key;
    apr_array_header_t *doomed_keys; /* of rpki_key_id_t */
};

struct rpki_orders *rpki_orders_create(apr_pool_t *pool)
{
    struct rpki_orders *orders = apr_palloc(pool, sizeof *orders);
    *orders = (struct rpki_orders){
        .pool = pool,
        .by_digest = apr_hash_make(pool),
        .unfilled = apr_array_make(pool, 0, sizeof(rpki_order_t *)),
        .doomed_keys = apr_array_make(pool, 0, sizeof(rpki_key_id_t)),
    };
    return orders;
}

void rpki_orders_begin_run(struct rpki_orders *orders)
{
    apr_array_clear(orders->doomed_keys);
}

bool rpki_tx_is_rehearsal(const rpki_tx_t *tx)
{
    const struct rpki_orders *orders = tx->orders;
    return orders->unfilled->nelts > 0 || (orders->key_ordered && !orders->key_made);
}

static rpki_order_t *place_order(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_hash_t digest)
{
    struct rpki_orders *orders = tx->orders;
    rpki_order_t *order = apr_pcalloc(orders->pool, sizeof *order);
    order->terms = *terms;
    order->terms.not_before = tx->now;
    order->digest = digest;
    order->encoded = rpki_bytes_from_text("");
    apr_hash_set(orders->by_digest, &order->digest, sizeof order->digest, order);
    APR_ARRAY_PUSH(orders->unfilled, rpki_order_t *) = order;
    return order;
}

bool rpki_tx_sign(const rpki_tx_t *tx, const rpki_terms_t *terms, rpki_issued_t *issued,
                  rpki_bytes_t *encoded)
{
    rpki_hash_t digest = rpki_terms_digest(terms, tx->pool);
    rpki_order_t *order = apr_hash_get(tx->orders->by_digest, &digest, sizeof digest);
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
bool rpki_orders_fill(const rpki_tx_t *tx)
{
    struct rpki_orders *orders = tx->orders;
    rpki_keyring_t *keyring = tx->ca->keyring;
    if (orders->key_ordered && !orders->key_made) {
        if (!rpki_keyring_generate(keyring, &orders->key, tx->pool, tx->error))
            return false;
        orders->key_made = true;
    }
    rpki_sign_orders(tx->ca, orders->unfilled, tx->pool);
    apr_array_clear(orders->unfilled);
    return true;
}

bool rpki_orders_destroy_keys(const rpki_tx_t *tx)
{
    const apr_array_header_t *keys = tx->orders->doomed_keys;
    for (int i = 0; i < keys->nelts; i++) {
        if (!rpki_keyring_destroy(tx->ca->keyring, &APR_ARRAY_IDX(keys, i, rpki_key_id_t), tx->pool,
                                  tx->error))
            return rpki_fail_within(tx->error, "the change is made, but its old key remains until "
                                               "`rpki-ca publish` can destroy it");
    }
    return true;
}
