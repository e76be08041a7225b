#include "lib/objects/aspa.h"

#include "lib/resources/resources_text.h"

static void read_providers(rpki_der_t *fields, rpki_aspa_t *aspa)
{
    rpki_findings_t *findings = fields->findings;
    rpki_der_t list = rpki_der_enter_last(fields, RPKI_DER_SEQUENCE, "providers");

    aspa->provider_count = rpki_der_count(&list, RPKI_MAX_SET_ITEMS, "providers");
    aspa->providers = apr_palloc(findings->pool, aspa->provider_count * sizeof *aspa->providers);
    if (aspa->provider_count == 0)
        rpki_breach(findings, RPKI_RULE_ASPA_PROVIDERS, "there is no provider");
    for (size_t i = 0; i < aspa->provider_count; i++) {
        uint32_t provider = aspa->providers[i] = rpki_der_uint32(&list, "a provider");

        if (provider == aspa->customer)
            rpki_breach(findings, RPKI_RULE_ASPA_PROVIDERS, "AS%u is its own provider", provider);
        if (provider == 0 && aspa->provider_count > 1)
            rpki_breach(findings, RPKI_RULE_ASPA_PROVIDERS, "AS0 stands beside other providers");
        if (i > 0 && provider <= aspa->providers[i - 1])
            rpki_breach(findings, RPKI_RULE_ASPA_PROVIDERS,
                        "the provider AS%u is repeated or out of order", provider);
    }
}

bool rpki_aspa_decode(rpki_bytes_t content, rpki_aspa_t *aspa, rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(content, RPKI_RULE_ASPA_SYNTAX, findings);
    rpki_der_t fields = rpki_der_enter_last(&input, RPKI_DER_SEQUENCE, "ASProviderAttestation");
    rpki_der_t version = rpki_der_enter(&fields, RPKI_DER_CONSTRUCTED(0), "version");

    if (rpki_der_uint32(&version, "version") != 1)
        rpki_der_fail(&version, "version", "is not 1");
    rpki_der_finish(&version, "version");
    aspa->customer = rpki_der_uint32(&fields, "customerASID");
    if (aspa->customer == 0)
        rpki_breach(findings, RPKI_RULE_ASPA_CUSTOMER, "the customer is AS0");
    read_providers(&fields, aspa);
    return !findings->undecodable;
}

void rpki_aspa_inspect(const rpki_aspa_t *aspa, const rpki_certificate_t *certificate,
                       rpki_findings_t *findings)
{
    rpki_set_t held = certificate->resources.sets[RPKI_AS];
    rpki_range_t customer = {{0, aspa->customer}, {0, aspa->customer}};

    if (held.inherit)
        rpki_breach(findings, RPKI_RULE_ASPA_RESOURCES, "the certificate inherits AS resources");
    else if (!rpki_set_contains(held, customer))
        rpki_breach(findings, RPKI_RULE_ASPA_RESOURCES,
                    "the ASPA's certificate does not hold the customer AS%u", aspa->customer);
    else if (!rpki_set_equal(held, (rpki_set_t){&customer, 1, false}))
        rpki_breach(findings, RPKI_RULE_ASPA_RESOURCES,
                    "the ASPA's certificate holds more than the customer AS%u", aspa->customer);
    if (certificate->has[RPKI_EXTENSION_IP])
        rpki_breach(findings, RPKI_RULE_ASPA_RESOURCES, "the certificate has IP resources");
}
