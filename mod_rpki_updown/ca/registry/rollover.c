#include "ca/registry/rollover.h"

#include "ca/issuing/class_keys.h"
#include "ca/keys/key_pair.h"
#include "ca/publishing/outbox.h"
#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/transaction.h"
#include "lib/base/text.h"

typedef struct {
    const char *class_name;
    bool force;
} activation_t;

static bool start(const rpki_tx_t *tx, void *context)
{
    rpki_class_t class;
    if (!rpki_require_class(tx, context, &class))
        return false;
    const rpki_class_key_t *active = &class.keys[RPKI_KEY_ACTIVE];
    bool staged = class.keys[RPKI_KEY_STAGED].present;
    if (staged || class.keys[RPKI_KEY_RETIRING].present)
        return rpki_fail(tx->error,
                         "a rollover is under way in class %s: its next step is `rpki-ca rollover "
                         "%s %s`",
                         class.name, staged ? "activate" : "finish", class.name);
    if (!active->certificate.data)
        return rpki_fail(tx->error, "class %s has no certified key to roll over", class.name);
    if (!rpki_class_key_create(tx, &class, RPKI_KEY_STAGED) ||
        (!class.parent &&
         !rpki_class_key_self_sign(tx, &class, RPKI_KEY_STAGED, &active->resources)))
        return false;
    rpki_save(tx, &class);
    return true;
}

bool rpki_rollover_start(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                         rpki_error_t *error)
{
    return rpki_transact(ca, start, (void *)class_name, pool, error);
}

/* What would leave a gap in validation, and so cannot be forced. */
static bool check_staged_key(const rpki_tx_t *tx, const rpki_class_t *class)
{
    const rpki_class_key_t *staged = &class->keys[RPKI_KEY_STAGED];
    if (!staged->present)
        return rpki_fail(tx->error, "class %s has no staged key: run `rpki-ca rollover start %s`",
                         class->name, class->name);
    if (!staged->certificate.data ||
        !rpki_resources_equal(&staged->resources, &class->keys[RPKI_KEY_ACTIVE].resources))
        return rpki_fail(tx->error,
                         "%s has not yet certified the staged key for the resources of the active "
                         "one: run `rpki-ca parent sync`",
                         class->parent);
    return rpki_keyring_require(tx->ca->keyring, &staged->id, tx->pool, tx->error);
}

static bool check_staging_is_over(const rpki_tx_t *tx, const rpki_class_key_t *staged)
{
    rpki_time_t ready_at = staged->since + RPKI_STAGING_PERIOD;
    return tx->now >= ready_at ||
           rpki_fail(tx->error,
                     "relying parties need 24 hours to learn of the new key (RFC 6489 section "
                     "2): wait until %s, or add --force",
                     rpki_time_format(ready_at, tx->pool));
}

static bool activate(const rpki_tx_t *tx, void *context)
{
    const activation_t *activation = context;
    rpki_class_t class;
    rpki_class_key_t *keys = class.keys;
    if (!rpki_require_class(tx, activation->class_name, &class) || !check_staged_key(tx, &class) ||
        (!activation->force && !check_staging_is_over(tx, &keys[RPKI_KEY_STAGED])))
        return false;

    keys[RPKI_KEY_RETIRING] = keys[RPKI_KEY_ACTIVE];
    keys[RPKI_KEY_ACTIVE] = keys[RPKI_KEY_STAGED];
    keys[RPKI_KEY_STAGED] = (rpki_class_key_t){0};
    keys[RPKI_KEY_RETIRING].since = keys[RPKI_KEY_ACTIVE].since = tx->now;
    rpki_save(tx, &class);
    rpki_class_review(tx, &class);
    const char *detail = rpki_format(tx->pool, "%s takes over from %s",
                                     rpki_key_id_hex(&keys[RPKI_KEY_ACTIVE].id, tx->pool),
                                     rpki_key_id_hex(&keys[RPKI_KEY_RETIRING].id, tx->pool));
    rpki_audit(tx, (rpki_event_t){.action = "key-activate",
                                  .class_name = class.name,
                                  .detail = detail,
                                  .reason = activation->force ? "forced" : NULL});
    return true;
}

bool rpki_rollover_activate(rpki_ca_t *ca, const char *class_name, bool force, apr_pool_t *pool,
                            rpki_error_t *error)
{
    return rpki_transact(ca, activate, &(activation_t){class_name, force}, pool, error);
}

static bool check_retirable(const rpki_tx_t *tx, void *context)
{
    rpki_class_t *class = context;
    if (!rpki_require_class(tx, class->name, class))
        return false;
    const rpki_class_key_t *retiring = &class->keys[RPKI_KEY_RETIRING];
    if (!retiring->present)
        return rpki_fail(tx->error,
                         "class %s has no retiring key: `rpki-ca rollover activate` comes first",
                         class->name);
    rpki_series_t series = {.issuer = retiring->id};
    rpki_load(tx, &series);

    rpki_listing_t listing;
    rpki_scan_t scan = rpki_scan(tx, &listing, rpki_under(class->name));
    bool in_use = series.published.file_count > 0;
    while (!in_use && rpki_next(tx, &scan, &listing))
        in_use = rpki_key_id_equal(&listing.issuer, &retiring->id);
    in_use |= !rpki_outbox_is_delivered(tx, class->keys[RPKI_KEY_ACTIVE].sia_base);
    return !in_use || rpki_fail(tx->error,
                                "what the retiring key of class %s signed is not all reissued and "
                                "published yet: run `rpki-ca publish` first",
                                class->name);
}

bool rpki_rollover_may_finish(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                              rpki_error_t *error)
{
    return rpki_transact(ca, check_retirable, &(rpki_class_t){.name = class_name}, pool, error);
}

static bool check_settled(const rpki_tx_t *tx, void *context)
{
    rpki_class_t class = {.name = context};
    if (!check_retirable(tx, &class))
        return false;
    const rpki_class_key_t *active = &class.keys[RPKI_KEY_ACTIVE];
    rpki_repository_t remote = {.sia_base = active->sia_base};
    if (remote.sia_base)
        rpki_load(tx, &remote);
    rpki_time_t failed_at = remote.delivery.failed_at;
    rpki_time_t ready_at =
        (failed_at > active->since ? failed_at : active->since) + RPKI_MOVING_PERIOD;
    return !rpki_class_is_moving(&class) || tx->now >= ready_at ||
           rpki_fail(tx->error,
                     "relying parties may not have reached the new repository of class %s yet: "
                     "wait until %s, or add --force",
                     class.name, rpki_time_format(ready_at, tx->pool));
}

bool rpki_rollover_has_settled(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                               rpki_error_t *error)
{
    return rpki_transact(ca, check_settled, (void *)class_name, pool, error);
}

static bool finish(const rpki_tx_t *tx, void *context)
{
    rpki_class_t class = {.name = context};
    if (!check_retirable(tx, &class))
        return false;
    rpki_class_key_destroy(tx, &class, RPKI_KEY_RETIRING, "the rollover is finished");
    rpki_save(tx, &class);
    return true;
}

bool rpki_rollover_finish(rpki_ca_t *ca, const char *class_name, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return rpki_transact(ca, finish, (void *)class_name, pool, error);
}
