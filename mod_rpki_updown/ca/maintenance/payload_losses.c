#include "ca/maintenance/payload_losses.h"

#include <string.h>

#include <apr_strings.h>

#include "ca/issuing/holding.h"
#include "ca/registry/aspa_configs.h"
#include "ca/registry/classes.h"
#include "ca/state/tables.h"

typedef struct {
    const char *child;
    const char *class_name;
} holder_t;

typedef struct {
    const rpki_origin_index_t *payloads; /* NULL in a survey of ASPAs */
    const rpki_origin_index_t *ours;
    rpki_set_t customers; /* of the ASPAs that are not ours */
    rpki_loss_of_t *loss_of;
    const void *context;
    apr_array_header_t *classes;
    apr_array_header_t *lost;
    const holder_t **keepers;       /* for each payload, one that keeps its prefix */
    apr_array_header_t *kept_aspas; /* of rpki_lost_payload_t, each with its keeper */
} survey_t;

static void survey_range(const survey_t *survey, const holder_t *holder, rpki_family_t family,
                         rpki_range_t range, rpki_set_t kept)
{
    size_t count = rpki_origin_index_count(survey->payloads);
    for (size_t at = rpki_origin_index_seek(survey->payloads, family, range.min, 0); at < count;
         at++) {
        rpki_origin_t origin = rpki_origin_index_get(survey->payloads, at);
        if (origin.family != family || rpki_number_compare(origin.prefix.min, range.max) > 0)
            break;
        if (rpki_set_contains(kept, origin.prefix))
            survey->keepers[at] = holder;
        else if (rpki_number_compare(origin.prefix.max, range.max) <= 0 &&
                 !rpki_origin_index_has(survey->ours, &origin))
            APR_ARRAY_PUSH(survey->lost, rpki_lost_payload_t) = (rpki_lost_payload_t){
                .origin = origin, .child = holder->child, .class_name = holder->class_name};
    }
}

static void survey_aspas(const survey_t *survey, const holder_t *holder, rpki_set_t held,
                         rpki_set_t kept, apr_pool_t *pool)
{
    rpki_set_t customers = rpki_set_intersection(held, survey->customers, pool);
    for (size_t i = 0; i < customers.count; i++) {
        for (rpki_number_t asn = customers.ranges[i].min; asn.low <= customers.ranges[i].max.low;
             asn.low++) {
            bool stays = rpki_set_contains(kept, (rpki_range_t){asn, asn});
            APR_ARRAY_PUSH(stays ? survey->kept_aspas : survey->lost, rpki_lost_payload_t) =
                (rpki_lost_payload_t){.origin.asn = (uint32_t)asn.low,
                                      .child = holder->child,
                                      .class_name = holder->class_name};
        }
    }
}

static bool survey_holding(const rpki_tx_t *tx, const void *record, void *context)
{
    const survey_t *survey = context;
    rpki_account_t account = {.holding = *(const rpki_holding_t *)record};
    account.child.handle = account.holding.child;
    if (!rpki_load(tx, &account.child) || account.child.suspended)
        return true;
    for (int i = 0; i < survey->classes->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(survey->classes, i, rpki_class_t);
        if (strcmp(class->name, account.holding.class_name) == 0)
            account.class = *class;
    }
    rpki_resources_t held = rpki_entitlement(&account, tx->pool);
    rpki_resources_t loss = survey->loss_of(&account.holding, survey->context, tx->pool);
    rpki_resources_t kept = rpki_resources_difference(&held, &loss, tx->pool);

    apr_pool_t *pool = survey->lost->pool;
    holder_t *holder = apr_palloc(pool, sizeof *holder);
    *holder = (holder_t){apr_pstrdup(pool, account.child.handle), account.class.name};
    if (!survey->payloads) {
        survey_aspas(survey, holder, held.sets[RPKI_AS], kept.sets[RPKI_AS], tx->pool);
        return true;
    }
    for (rpki_family_t family = RPKI_IPV4; family <= RPKI_IPV6; family++) {
        for (size_t i = 0; i < held.sets[family].count; i++)
            survey_range(survey, holder, family, held.sets[family].ranges[i], kept.sets[family]);
    }
    return true;
}

bool rpki_payload_losses(rpki_ca_t *ca, const rpki_origin_index_t *payloads,
                         const rpki_origin_index_t *ours, rpki_loss_of_t *loss_of,
                         const void *context, apr_array_header_t **lost, apr_pool_t *pool,
                         rpki_error_t *error)
{
    survey_t survey = {payloads, ours, .loss_of = loss_of, .context = context};
    survey.lost = *lost = apr_array_make(pool, 1, sizeof(rpki_lost_payload_t));
    survey.keepers = apr_pcalloc(pool, rpki_origin_index_count(payloads) * sizeof(holder_t *));
    if (!rpki_class_list(ca, &survey.classes, pool, error) ||
        !rpki_table_visit(ca, &rpki_holding_table, false, survey_holding, &survey, pool, error))
        return false;

    /* Payloads of one prefix have the same keepers. */
    for (int i = 0; i < survey.lost->nelts; i++) {
        rpki_lost_payload_t *payload = &APR_ARRAY_IDX(survey.lost, i, rpki_lost_payload_t);
        const rpki_origin_t *origin = &payload->origin;
        const holder_t *keeper = survey.keepers[rpki_origin_index_seek(
            payloads, origin->family, origin->prefix.min, rpki_origin_length(origin))];
        if (keeper) {
            payload->other_child = keeper->child;
            payload->other_class = keeper->class_name;
        }
    }
    return true;
}

static rpki_range_t range_of_asn(uint32_t asn)
{
    return (rpki_range_t){{.low = asn}, {.low = asn}};
}

static rpki_set_t customers_of_others(const apr_array_header_t *customers,
                                      const apr_array_header_t *ours, apr_pool_t *pool)
{
    rpki_range_t *all = apr_palloc(pool, (size_t)customers->nelts * sizeof *all);
    rpki_range_t *own = apr_palloc(pool, (size_t)ours->nelts * sizeof *own);
    for (int i = 0; i < customers->nelts; i++)
        all[i] = range_of_asn(APR_ARRAY_IDX(customers, i, uint32_t));
    for (int i = 0; i < ours->nelts; i++)
        own[i] = range_of_asn(APR_ARRAY_IDX(ours, i, rpki_attestation_t).key.customer);
    return rpki_set_difference(rpki_set_from_ranges(all, (size_t)customers->nelts),
                               rpki_set_from_ranges(own, (size_t)ours->nelts), pool);
}

bool rpki_aspa_losses(rpki_ca_t *ca, const apr_array_header_t *customers, rpki_loss_of_t *loss_of,
                      const void *context, apr_array_header_t **lost, apr_pool_t *pool,
                      rpki_error_t *error)
{
    survey_t survey = {.loss_of = loss_of, .context = context};
    apr_array_header_t *ours = NULL;
    survey.lost = *lost = apr_array_make(pool, 1, sizeof(rpki_lost_payload_t));
    survey.kept_aspas = apr_array_make(pool, 1, sizeof(rpki_lost_payload_t));
    if (customers->nelts == 0)
        return true;
    if (!rpki_aspa_config_list(ca, &ours, pool, error) ||
        !rpki_class_list(ca, &survey.classes, pool, error))
        return false;
    survey.customers = customers_of_others(customers, ours, pool);
    if (!rpki_table_visit(ca, &rpki_holding_table, false, survey_holding, &survey, pool, error))
        return false;

    for (int i = 0; i < survey.lost->nelts; i++) {
        rpki_lost_payload_t *aspa = &APR_ARRAY_IDX(survey.lost, i, rpki_lost_payload_t);
        for (int k = 0; k < survey.kept_aspas->nelts && !aspa->other_child; k++) {
            const rpki_lost_payload_t *kept =
                &APR_ARRAY_IDX(survey.kept_aspas, k, rpki_lost_payload_t);
            if (kept->origin.asn == aspa->origin.asn) {
                aspa->other_child = kept->child;
                aspa->other_class = kept->class_name;
            }
        }
    }
    return true;
}
