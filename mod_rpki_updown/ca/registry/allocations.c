#include "ca/registry/allocations.h"

#include <stdlib.h>
#include <string.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "ca/issuing/holding.h"
#include "ca/state/audit.h"
#include "ca/state/transaction.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

/* An update that takes from more children than both of these may be a truncated export. */
enum {
    MOST_LOSERS = 10,
    MOST_LOSERS_ONE_IN = 10
};

typedef struct {
    const rpki_allocation_update_t *update;
    rpki_allocation_result_t *result;
    apr_pool_t *pool;
    apr_hash_t *classes; /* those concerned: name to rpki_class_t */
    apr_hash_t *named;   /* the keys of the holdings that the update names */
    apr_hash_t *losers;
} allocating_t;

bool rpki_is_large_loss(size_t losers, size_t all)
{
    return losers > MOST_LOSERS && losers * MOST_LOSERS_ONE_IN > all;
}

static void add_to_set(apr_hash_t *set, const char *member)
{
    apr_hash_set(set, member, APR_HASH_KEY_STRING, member);
}

static const char *holding_name(const char *child, const char *class_name, apr_pool_t *pool)
{
    return apr_pstrcat(pool, child, " ", class_name, NULL);
}

static const rpki_class_t *concern_class(const rpki_tx_t *tx, allocating_t *state, const char *name)
{
    rpki_class_t *class = apr_hash_get(state->classes, name, APR_HASH_KEY_STRING);
    if (!class) {
        class = apr_palloc(tx->pool, sizeof *class);
        if (!rpki_require_class(tx, name, class))
            return NULL;
        apr_hash_set(state->classes, class->name, APR_HASH_KEY_STRING, class);
    }
    return class;
}

static bool is_whole_class(const rpki_allocation_update_t *update, const char *name)
{
    for (size_t i = 0; i < update->whole_class_count; i++) {
        if (strcmp(update->whole_classes[i], name) == 0)
            return true;
    }
    return false;
}

static void foresee_effects(const rpki_tx_t *tx, const rpki_account_t *account,
                            rpki_allocation_change_t *change, apr_pool_t *pool)
{
    const rpki_holding_t *holding = &account->holding;
    change->effects = apr_palloc(pool, holding->key_count * sizeof *change->effects);
    for (size_t i = 0; i < holding->key_count; i++) {
        const rpki_child_key_t *key = &holding->keys[i];
        rpki_resources_t due = rpki_key_resources(tx, account, key);
        if (!rpki_resources_equal(&due, &key->certified))
            change->effects[change->effect_count++] = (rpki_certificate_effect_t){
                .key_id = key->request.key_id,
                .serial = key->issued.present ? rpki_serial_hex(&key->issued.serial, pool) : NULL,
                .revoked = rpki_resources_empty(&due),
            };
    }
}

static void audit_change(const rpki_tx_t *tx, const rpki_allocation_change_t *change,
                         const char *reason)
{
    rpki_audit(tx, (rpki_event_t){
                       .action = "allocate",
                       .child = change->child,
                       .class_name = change->class_name,
                       .detail = rpki_format(tx->pool, "gains %s; loses %s",
                                             rpki_resources_describe(&change->gained, 0, tx->pool),
                                             rpki_resources_describe(&change->lost, 0, tx->pool)),
                       .reason = reason,
                   });
}

/* What no reply could carry must not be allocated. */
static bool check_sets(const rpki_tx_t *tx, const char *child, const rpki_resources_t *resources)
{
    if (rpki_resources_inherit(resources))
        return rpki_fail(tx->error, "an allocation cannot be \"inherit\": list the resources");
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t set = resources->sets[family];
        if (set.count > RPKI_MAX_SET_LENGTH / RPKI_RANGE_TEXT_SIZE &&
            strlen(rpki_set_format(family, set, tx->pool)) > RPKI_MAX_SET_LENGTH)
            return rpki_fail(tx->error,
                             "the %s set of %s has %zu items, more than the protocol's limit of %d "
                             "characters can hold: spread them over several classes",
                             rpki_family_name(family), child, set.count, RPKI_MAX_SET_LENGTH);
    }
    return true;
}

static bool allocate(const rpki_tx_t *tx, allocating_t *state, rpki_account_t *account,
                     const rpki_resources_t *resources)
{
    rpki_holding_t *holding = &account->holding;
    if (!check_sets(tx, holding->child, resources))
        return false;
    if (rpki_resources_equal(resources, &holding->allocation))
        return true;
    rpki_resources_t gained = rpki_resources_difference(resources, &holding->allocation, tx->pool);
    rpki_resources_t lost = rpki_resources_difference(&holding->allocation, resources, tx->pool);
    const rpki_resources_t *available = &account->class.keys[RPKI_KEY_ACTIVE].resources;
    if (!rpki_resources_encompass(available, &gained)) {
        rpki_resources_t outside = rpki_resources_difference(&gained, available, tx->pool);
        return rpki_fail(
            tx->error, "%s cannot be given %s: that is outside the class %s", holding->child,
            rpki_resources_describe(&outside, RPKI_AUDITED_RANGES, tx->pool), holding->class_name);
    }
    holding->allocation = *resources;
    if (holding->not_after == 0)
        holding->not_after = rpki_renewed_expiry(&tx->policy, 0, tx->now);

    rpki_allocation_change_t *change = apr_array_push(state->result->changes);
    *change = (rpki_allocation_change_t){
        .child = apr_pstrdup(state->pool, holding->child),
        .class_name = account->class.name,
        .gained = rpki_resources_copy(&gained, state->pool),
        .lost = rpki_resources_copy(&lost, state->pool),
    };
    foresee_effects(tx, account, change, state->pool);
    if (!rpki_resources_empty(&lost))
        add_to_set(state->losers, change->child);
    if (!state->update->dry_run) {
        rpki_holding_save(tx, holding);
        rpki_holding_review(tx, holding, RPKI_REVIEW_NOW);
        audit_change(tx, change, state->update->reason);
    }
    return true;
}

/* Counts the holders, and empties the holdings in whole classes that the update does not name. */
static bool sweep_holdings(const rpki_tx_t *tx, allocating_t *state)
{
    static const rpki_resources_t nothing;
    rpki_tx_t step = rpki_tx_scratch(tx);
    char last_holder[RPKI_STORE_MAX_KEY] = "";
    rpki_account_t account;
    rpki_holding_t *holding = &account.holding;
    rpki_scan_t scan = rpki_scan(tx, holding, RPKI_ALL);
    for (; rpki_next(&step, &scan, holding); apr_pool_clear(step.pool)) {
        const rpki_class_t *class =
            apr_hash_get(state->classes, holding->class_name, APR_HASH_KEY_STRING);
        if (!class || rpki_resources_empty(&holding->allocation))
            continue;
        state->result->holders += strcmp(last_holder, holding->child) != 0;
        apr_cpystrn(last_holder, holding->child, sizeof last_holder);

        const char *name = holding_name(holding->child, class->name, step.pool);
        if (!is_whole_class(state->update, class->name) ||
            apr_hash_get(state->named, name, APR_HASH_KEY_STRING))
            continue;
        account.class = *class;
        if (!rpki_require_child(&step, holding->child, &account.child) ||
            !allocate(&step, state, &account, &nothing))
            return false;
    }
    return true;
}

static bool allocate_named(const rpki_tx_t *tx, allocating_t *state)
{
    rpki_tx_t step = rpki_tx_scratch(tx);
    for (size_t i = 0; i < state->update->count; i++, apr_pool_clear(step.pool)) {
        const rpki_allocation_t *allocation = &state->update->allocations[i];
        rpki_account_t account = {.class = *concern_class(tx, state, allocation->class_name)};
        if (!rpki_require_child(&step, allocation->child, &account.child))
            return false;
        rpki_account_load_holding(&step, &account);
        if (!allocate(&step, state, &account, &allocation->resources))
            return false;
    }
    return true;
}

static int compare_changes(const void *left, const void *right)
{
    const rpki_allocation_change_t *a = left;
    const rpki_allocation_change_t *b = right;
    int order = strcmp(a->child, b->child);
    return order != 0 ? order : strcmp(a->class_name, b->class_name);
}

const rpki_allocation_change_t *rpki_allocation_change_of(const rpki_allocation_result_t *result,
                                                          const char *child, const char *class_name)
{
    rpki_allocation_change_t sought = {.child = child, .class_name = class_name};
    return bsearch(&sought, result->changes->elts, (size_t)result->changes->nelts, sizeof sought,
                   compare_changes);
}

static bool apply_update(const rpki_tx_t *tx, void *context)
{
    allocating_t *state = context;
    const rpki_allocation_update_t *update = state->update;
    for (size_t i = 0; i < update->whole_class_count; i++) {
        if (!concern_class(tx, state, update->whole_classes[i]))
            return false;
    }
    for (size_t i = 0; i < update->count; i++) {
        const rpki_allocation_t *allocation = &update->allocations[i];
        if (!concern_class(tx, state, allocation->class_name))
            return false;
        add_to_set(state->named, holding_name(allocation->child, allocation->class_name, tx->pool));
    }
    /* A change to a few children can need no force, and must not cost a pass over them all. */
    bool sweeping = update->whole_class_count > 0 || update->count > MOST_LOSERS;
    if ((sweeping && !sweep_holdings(tx, state)) || !allocate_named(tx, state))
        return false;

    rpki_allocation_result_t *result = state->result;
    qsort(result->changes->elts, (size_t)result->changes->nelts, sizeof(rpki_allocation_change_t),
          compare_changes);
    result->losers = apr_hash_count(state->losers);
    result->needs_force = rpki_is_large_loss(result->losers, result->holders);
    if (result->needs_force && !update->force && !update->dry_run)
        return rpki_fail(tx->error,
                         "this would take resources from %zu of %zu children, so nothing was "
                         "changed: check that the file is whole, look with --dry-run, and if it is "
                         "right add --force",
                         result->losers, result->holders);
    return true;
}

/* Its work signs nothing, so it runs only once. */
static allocating_t begin(const rpki_allocation_update_t *update, rpki_allocation_result_t *result,
                          apr_pool_t *pool)
{
    *result = (rpki_allocation_result_t){
        .changes = apr_array_make(pool, 1, sizeof(rpki_allocation_change_t)),
    };
    return (allocating_t){
        update, result, pool, apr_hash_make(pool), apr_hash_make(pool), apr_hash_make(pool)};
}

bool rpki_allocate(rpki_ca_t *ca, const rpki_allocation_update_t *update,
                   rpki_allocation_result_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    allocating_t state = begin(update, result, pool);
    return rpki_transact(ca, apply_update, &state, pool, error);
}

typedef struct {
    allocating_t state;
    rpki_class_t from;
    rpki_class_t to;
} move_t;

static bool move_holding(const rpki_tx_t *tx, move_t *move, const rpki_holding_t *holding)
{
    rpki_resources_t outside = rpki_resources_difference(
        &holding->allocation, &move->from.keys[RPKI_KEY_ACTIVE].resources, tx->pool);
    rpki_resources_t moved =
        rpki_resources_intersection(&outside, &move->to.keys[RPKI_KEY_ACTIVE].resources, tx->pool);
    if (rpki_resources_empty(&moved))
        return true;

    rpki_account_t source = {.class = move->from, .holding = *holding};
    if (!rpki_require_child(tx, holding->child, &source.child))
        return false;
    rpki_account_t target = {.child = source.child, .class = move->to};
    rpki_account_load_holding(tx, &target);
    rpki_resources_t left = rpki_resources_difference(&holding->allocation, &moved, tx->pool);
    rpki_resources_t joined = rpki_resources_union(&target.holding.allocation, &moved, tx->pool);
    return allocate(tx, &move->state, &source, &left) &&
           allocate(tx, &move->state, &target, &joined);
}

static bool move_holdings(const rpki_tx_t *tx, void *context)
{
    move_t *move = context;
    if (!rpki_require_class(tx, move->from.name, &move->from) ||
        !rpki_require_class(tx, move->to.name, &move->to))
        return false;
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_holding_t holding;
    rpki_scan_t scan = rpki_scan(tx, &holding, RPKI_ALL);
    for (; rpki_next(&step, &scan, &holding); apr_pool_clear(step.pool)) {
        if (strcmp(holding.class_name, move->from.name) == 0 &&
            !move_holding(&step, move, &holding))
            return false;
    }
    move->state.result->losers = apr_hash_count(move->state.losers);
    return true;
}

bool rpki_allocations_move(rpki_ca_t *ca, const char *from, const char *to,
                           const rpki_allocation_update_t *update, rpki_allocation_result_t *result,
                           apr_pool_t *pool, rpki_error_t *error)
{
    move_t move = {begin(update, result, pool), {.name = from}, {.name = to}};
    return rpki_transact(ca, move_holdings, &move, pool, error);
}
