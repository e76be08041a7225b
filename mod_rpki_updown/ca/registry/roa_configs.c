#include "ca/registry/roa_configs.h"

#include "ca/issuing/attestation.h"
#include "ca/registry/allocations.h"
#include "ca/state/audit.h"
#include "ca/state/transaction.h"
#include "lib/objects/roa.h"
#include "lib/resources/origin_index.h"
#include "lib/resources/resources_text.h"

typedef struct {
    const rpki_roa_update_t *update;
    rpki_roa_result_t *result;
    const apr_array_header_t *classes;
    rpki_origin_index_t *named;
} updating_t;

/* RFC 9582 section 4.3.2 */
static bool check_origin(const rpki_origin_t *origin, rpki_error_t *error)
{
    char prefix[RPKI_RANGE_TEXT_SIZE];
    rpki_range_print(origin->family, origin->prefix, prefix);
    int length = rpki_range_prefix_length(origin->family, origin->prefix);
    unsigned bits = rpki_family_bits(origin->family);
    if (origin->family == RPKI_AS || length < 0)
        return rpki_fail(error, "%s is not an address prefix", prefix);
    if (origin->max_length < (unsigned)length || origin->max_length > bits)
        return rpki_fail(error, "the maximum length for %s must be from %d to %u", prefix, length,
                         bits);
    return true;
}

static bool next_roa(const rpki_tx_t *tx, rpki_scan_t *scan, rpki_attestation_t *roa)
{
    while (rpki_next(tx, scan, roa)) {
        if (!roa->key.is_aspa)
            return true;
    }
    return false;
}

static apr_array_header_t *origins_in_force(const rpki_tx_t *tx, const apr_array_header_t *classes)
{
    apr_array_header_t *origins = apr_array_make(tx->pool, 1, sizeof(rpki_origin_t));
    rpki_tx_t step = rpki_tx_scratch(tx);
    rpki_attestation_t roa;
    rpki_scan_t scan = rpki_scan(tx, &roa, RPKI_ALL);
    for (; next_roa(&step, &scan, &roa); apr_pool_clear(step.pool)) {
        if (rpki_attestation_is_held(&roa.key, classes, tx->now))
            APR_ARRAY_PUSH(origins, rpki_origin_t) = roa.key.origin;
    }
    return origins;
}

static bool are_same(const apr_array_header_t *a, const apr_array_header_t *b)
{
    bool same = a->nelts == b->nelts;
    for (int i = 0; same && i < a->nelts; i++)
        same = rpki_origin_equal(&APR_ARRAY_IDX(a, i, rpki_origin_t),
                                 &APR_ARRAY_IDX(b, i, rpki_origin_t));
    return same;
}

/* A file may go on listing a ROA whose prefix has gone, in case it returns. */
static bool plan_one(const rpki_tx_t *tx, const updating_t *state, const rpki_origin_t *origin)
{
    rpki_roa_action_t action = state->update->action;
    rpki_attestation_t roa = {.key.origin = *origin};
    bool exists = rpki_load(tx, &roa);
    char prefix[RPKI_RANGE_TEXT_SIZE];
    if (action == RPKI_ROAS_REMOVE) {
        APR_ARRAY_PUSH(state->result->removed, rpki_origin_t) = *origin;
        return exists ||
               rpki_fail(tx->error, "there is no ROA for %s: `rpki-ca roa list` shows them all",
                         rpki_origin_describe(origin, tx->pool));
    }
    if (!exists && rpki_is_ipv4_mapped(origin->family, origin->prefix))
        return rpki_fail(tx->error, "%s is an IPv4-mapped prefix, which no ROA may have",
                         rpki_range_print(origin->family, origin->prefix, prefix));
    if (exists)
        state->result->unchanged++;
    else
        APR_ARRAY_PUSH(state->result->added, rpki_origin_t) = *origin;
    return (exists && (action == RPKI_ROAS_REPLACE || roa.placements.count > 0)) ||
           rpki_attestation_is_held(&roa.key, state->classes, tx->now) ||
           rpki_fail(tx->error,
                     "no class holds %s in a valid certificate: `rpki-ca class list` shows what "
                     "they hold",
                     rpki_range_print(origin->family, origin->prefix, prefix));
}

static bool plan(const rpki_tx_t *tx, const updating_t *state)
{
    const rpki_roa_update_t *update = state->update;
    rpki_roa_result_t *result = state->result;
    rpki_tx_t step = rpki_tx_scratch(tx);
    for (size_t i = 0; i < update->count; i++, apr_pool_clear(step.pool)) {
        if (!plan_one(&step, state, &update->origins[i]))
            return update->lines && rpki_fail_within(tx->error, "line %zu", update->lines[i]);
    }
    if (update->action != RPKI_ROAS_REPLACE)
        return true;

    rpki_attestation_t roa;
    rpki_scan_t scan = rpki_scan(tx, &roa, RPKI_ALL);
    for (; next_roa(&step, &scan, &roa); apr_pool_clear(step.pool)) {
        if (!rpki_origin_index_has(state->named, &roa.key.origin))
            APR_ARRAY_PUSH(result->removed, rpki_origin_t) = roa.key.origin;
    }
    size_t lost = (size_t)result->removed->nelts;
    size_t before = lost + result->unchanged;
    result->needs_force = rpki_is_large_loss(lost, before) || (lost > 0 && update->count == 0);
    return !result->needs_force || update->force || update->dry_run ||
           rpki_fail(tx->error,
                     "this would withdraw %zu of %zu ROAs, so nothing was changed: check that the "
                     "file is whole, look with --dry-run, and if it is right add --force",
                     lost, before);
}

/* Signing comes first: from its first order on, a rehearsal writes nothing. */
static bool carry_out(const rpki_tx_t *tx, const updating_t *state)
{
    const rpki_roa_update_t *update = state->update;
    const apr_array_header_t *added = state->result->added;
    const apr_array_header_t *removed = state->result->removed;
    bool adding = update->action == RPKI_ROAS_ADD;
    const rpki_origin_t *to_sign = adding ? update->origins : (const rpki_origin_t *)added->elts;
    for (size_t i = 0; i < (adding ? update->count : (size_t)added->nelts); i++) {
        rpki_attestation_t roa = {.key.origin = to_sign[i]};
        if (!rpki_load(tx, &roa))
            rpki_audit(tx, (rpki_event_t){.action = "roa-add",
                                          .detail = rpki_attestation_describe(&roa, tx->pool),
                                          .reason = update->reason});
        if (!rpki_attestation_align(tx, state->classes, &roa, "requested"))
            return !adding &&
                   rpki_fail_within(tx->error, "%s", rpki_attestation_describe(&roa, tx->pool));
    }
    rpki_tx_t step = rpki_tx_scratch(tx);
    for (int i = 0; i < removed->nelts && !rpki_tx_is_rehearsal(tx); i++) {
        rpki_attestation_t roa = {.key.origin = APR_ARRAY_IDX(removed, i, rpki_origin_t)};
        rpki_load(&step, &roa);
        rpki_attestation_remove(&step, &roa, update->reason);
        apr_pool_clear(step.pool);
    }
    return true;
}

static bool apply_update(const rpki_tx_t *tx, void *context)
{
    updating_t *state = context;
    const rpki_roa_update_t *update = state->update;
    state->classes = rpki_record_list(tx, &rpki_class_table, RPKI_ALL);
    *state->result = (rpki_roa_result_t){
        .added = apr_array_make(tx->pool, 1, sizeof(rpki_origin_t)),
        .removed = apr_array_make(tx->pool, 1, sizeof(rpki_origin_t)),
        .in_force = update->dry_run ? origins_in_force(tx, state->classes) : NULL,
    };
    if (update->assumed && !are_same(update->assumed, origins_in_force(tx, state->classes)))
        return rpki_fail(tx->error, "the ROAs changed after the routes were checked: try again");
    return plan(tx, state) && (update->dry_run || carry_out(tx, state));
}

bool rpki_roas_update(rpki_ca_t *ca, const rpki_roa_update_t *update, rpki_roa_result_t *result,
                      apr_pool_t *pool, rpki_error_t *error)
{
    updating_t state = {update, result, .named = rpki_origin_index_create(pool)};
    for (size_t i = 0; i < update->count; i++) {
        if (!check_origin(&update->origins[i], error))
            return false;
        rpki_origin_index_add(state.named, &update->origins[i]);
    }
    rpki_origin_index_finish(state.named);
    return rpki_transact(ca, apply_update, &state, pool, error);
}

static bool list_roas(const rpki_tx_t *tx, void *context)
{
    apr_array_header_t *roas = apr_array_make(tx->pool, 1, sizeof(rpki_attestation_t));
    rpki_attestation_t roa;
    rpki_scan_t scan = rpki_scan(tx, &roa, RPKI_ALL);
    while (next_roa(tx, &scan, &roa))
        APR_ARRAY_PUSH(roas, rpki_attestation_t) = roa;
    *(apr_array_header_t **)context = roas;
    return true;
}

bool rpki_roa_config_list(rpki_ca_t *ca, apr_array_header_t **roas, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return rpki_transact(ca, list_roas, roas, pool, error);
}

static bool list_in_force(const rpki_tx_t *tx, void *origins)
{
    *(apr_array_header_t **)origins =
        origins_in_force(tx, rpki_record_list(tx, &rpki_class_table, RPKI_ALL));
    return true;
}

bool rpki_roas_in_force(rpki_ca_t *ca, apr_array_header_t **origins, apr_pool_t *pool,
                        rpki_error_t *error)
{
    return rpki_transact(ca, list_in_force, origins, pool, error);
}
