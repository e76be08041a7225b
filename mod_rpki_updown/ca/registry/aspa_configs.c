#include "ca/registry/aspa_configs.h"

#include "ca/issuing/attestation.h"
#include "ca/state/audit.h"
#include "ca/state/transaction.h"
#include "lib/objects/aspa.h"

typedef struct {
    rpki_attestation_t wanted;
    rpki_set_t *before;
} setting_t;

/* What the profile forbids, in the operator's terms. Signing checks it again as a validator would.
 */
static bool spell_out(rpki_set_t providers, rpki_attestation_t *aspa, apr_pool_t *pool,
                      rpki_error_t *error)
{
    rpki_number_t customer = {0, aspa->key.customer};
    uint64_t count = 0;
    for (size_t i = 0; i < providers.count; i++)
        count += providers.ranges[i].max.low - providers.ranges[i].min.low + 1;
    if (customer.low == 0)
        return rpki_fail(error, "AS0 cannot have an ASPA");
    if (count == 0)
        return rpki_fail(error, "name the providers, or AS0 to say that there are none");
    if (count > RPKI_MAX_ASPA_PROVIDERS)
        return rpki_fail(error, "validators drop an ASPA with more than %d providers",
                         RPKI_MAX_ASPA_PROVIDERS);
    if (count > 1 && providers.ranges[0].min.low == 0)
        return rpki_fail(error, "AS0 says that there is no provider, so it must stand alone");
    if (rpki_set_contains(providers, (rpki_range_t){customer, customer}))
        return rpki_fail(error, "AS%u cannot be its own provider", aspa->key.customer);

    aspa->providers = apr_palloc(pool, count * sizeof *aspa->providers);
    for (size_t i = 0; i < providers.count; i++) {
        for (uint64_t asn = providers.ranges[i].min.low; asn <= providers.ranges[i].max.low; asn++)
            aspa->providers[aspa->provider_count++] = (uint32_t)asn;
    }
    return true;
}

static rpki_set_t providers_of(const rpki_attestation_t *aspa, apr_pool_t *pool)
{
    rpki_range_t *ranges = apr_palloc(pool, aspa->provider_count * sizeof *ranges);
    for (size_t i = 0; i < aspa->provider_count; i++)
        ranges[i] = (rpki_range_t){{0, aspa->providers[i]}, {0, aspa->providers[i]}};
    return rpki_set_from_ranges(ranges, aspa->provider_count);
}

static bool set_providers(const rpki_tx_t *tx, void *context)
{
    const setting_t *setting = context;
    const apr_array_header_t *classes = rpki_record_list(tx, &rpki_class_table, RPKI_ALL);
    rpki_attestation_t aspa = {.key = setting->wanted.key};
    if (!rpki_attestation_is_held(&aspa.key, classes, tx->now))
        return rpki_fail(tx->error,
                         "no class holds AS%u in a valid certificate: `rpki-ca class list` shows "
                         "what they hold",
                         aspa.key.customer);
    rpki_load(tx, &aspa);
    *setting->before = providers_of(&aspa, tx->pool);
    aspa.providers = setting->wanted.providers;
    aspa.provider_count = setting->wanted.provider_count;
    if (!rpki_set_equal(*setting->before, providers_of(&aspa, tx->pool)))
        rpki_audit(tx, (rpki_event_t){.action = "aspa-set",
                                      .detail = rpki_attestation_describe(&aspa, tx->pool)});
    return rpki_attestation_align(tx, classes, &aspa, "requested");
}

bool rpki_aspa_config_set(rpki_ca_t *ca, uint32_t customer, rpki_set_t providers,
                          rpki_set_t *before, apr_pool_t *pool, rpki_error_t *error)
{
    setting_t setting = {{.key = {.is_aspa = true, .customer = customer}}, before};
    return spell_out(providers, &setting.wanted, pool, error) &&
           rpki_transact(ca, set_providers, &setting, pool, error);
}

static bool remove_aspa(const rpki_tx_t *tx, void *customer)
{
    rpki_attestation_t aspa = {.key = {.is_aspa = true, .customer = *(uint32_t *)customer}};
    if (!rpki_load(tx, &aspa))
        return rpki_fail(tx->error, "there is no ASPA for AS%u: `rpki-ca aspa list` shows them all",
                         aspa.key.customer);
    rpki_attestation_remove(tx, &aspa, NULL);
    return true;
}

bool rpki_aspa_config_remove(rpki_ca_t *ca, uint32_t customer, apr_pool_t *pool,
                             rpki_error_t *error)
{
    return rpki_transact(ca, remove_aspa, &customer, pool, error);
}

static bool list_aspas(const rpki_tx_t *tx, void *aspas)
{
    static const uint8_t start_of_key[] = {RPKI_AS};
    *(apr_array_header_t **)aspas =
        rpki_record_list(tx, &rpki_attestation_table, RPKI_BYTES_OF(start_of_key));
    return true;
}

bool rpki_aspa_config_list(rpki_ca_t *ca, apr_array_header_t **aspas, apr_pool_t *pool,
                           rpki_error_t *error)
{
    return rpki_transact(ca, list_aspas, aspas, pool, error);
}
