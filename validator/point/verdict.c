#include "validator/point/verdict.h"

#include <string.h>

#include <apr_strings.h>

static void narrow(rpki_verdict_t *verdict, rpki_time_t not_before, rpki_time_t not_after)
{
    if (not_before > verdict->not_before)
        verdict->not_before = not_before;
    if (not_after < verdict->not_after)
        verdict->not_after = not_after;
}

void rpki_verdict_fill(rpki_verdict_t *verdict, const rpki_object_t *object, rpki_profile_t profile,
                       apr_pool_t *pool)
{
    const rpki_certificate_t *certificate = &object->certificate;

    if (object->type == RPKI_OBJECT_CRL) {
        verdict->not_before = object->crl.this_update;
        verdict->not_after = object->crl.next_update;
        return;
    }
    verdict->key_id = certificate->key.id;
    verdict->not_before = certificate->not_before;
    verdict->not_after = certificate->not_after;
    verdict->resources = certificate->resources;
    if (object->type == RPKI_OBJECT_CERTIFICATE)
        verdict->authority = rpki_authority_of(certificate, profile, pool);
    else if (object->type == RPKI_OBJECT_ROUTER_CERTIFICATE)
        verdict->router_key = certificate->key.info;
    else if (object->type == RPKI_OBJECT_MANIFEST)
        narrow(verdict, object->manifest.this_update, object->manifest.next_update);
    else if (object->type == RPKI_OBJECT_ROA)
        verdict->roa = object->roa;
    else if (object->type == RPKI_OBJECT_ASPA)
        verdict->aspa = object->aspa;
}

void rpki_verdict_add(rpki_verdict_t *verdict, const rpki_problem_t *problems, apr_pool_t *pool)
{
    rpki_problem_t **end = &verdict->problems;

    while (*end)
        end = &(*end)->next;
    for (; problems; problems = problems->next, end = &(*end)->next) {
        rpki_problem_t copy = {problems->rule, problems->is_error,
                               apr_pstrdup(pool, problems->message), NULL};

        *end = apr_pmemdup(pool, &copy, sizeof copy);
        verdict->valid &= !copy.is_error;
    }
}

void rpki_verdict_note(rpki_verdict_t *verdict, const rpki_problem_t *problems, apr_pool_t *pool)
{
    bool valid = verdict->valid;

    rpki_verdict_add(verdict, problems, pool);
    verdict->valid = valid;
}

rpki_verdict_t *rpki_verdict_copy(const rpki_verdict_t *verdict, apr_pool_t *pool)
{
    rpki_verdict_t *copy = apr_pmemdup(pool, verdict, sizeof *verdict);

    copy->uri = apr_pstrdup(pool, verdict->uri);
    copy->file = apr_pstrdup(pool, verdict->file);
    copy->problems = NULL;
    rpki_verdict_add(copy, verdict->problems, pool);
    copy->resources = rpki_resources_copy(&verdict->resources, pool);
    if (verdict->authority)
        copy->authority = rpki_authority_copy(verdict->authority, pool);
    if (verdict->type == RPKI_OBJECT_ROUTER_CERTIFICATE)
        copy->router_key = rpki_bytes_copy(verdict->router_key, pool);
    else if (verdict->type == RPKI_OBJECT_ROA)
        copy->roa.prefixes = apr_pmemdup(pool, verdict->roa.prefixes,
                                         verdict->roa.prefix_count * sizeof(rpki_roa_prefix_t));
    else if (verdict->type == RPKI_OBJECT_ASPA)
        copy->aspa.providers = apr_pmemdup(pool, verdict->aspa.providers,
                                           verdict->aspa.provider_count * sizeof(uint32_t));
    return copy;
}

static void yield_vrps(const rpki_roa_t *roa, uint8_t anchor, rpki_time_t expires,
                       rpki_payloads_t *payloads)
{
    for (size_t i = 0; i < roa->prefix_count; i++) {
        const rpki_roa_prefix_t *prefix = &roa->prefixes[i];

        rpki_payloads_add_vrp(payloads, &(rpki_vrp_t){prefix->range.min, expires, roa->asn,
                                                      (uint8_t)prefix->family, prefix->length,
                                                      prefix->max_length, anchor});
    }
}

static void yield_providers(const rpki_aspa_t *aspa, uint8_t anchor, rpki_time_t expires,
                            rpki_payloads_t *payloads)
{
    for (size_t i = 0; i < aspa->provider_count; i++)
        rpki_payloads_add_provider(
            payloads, &(rpki_provider_t){expires, aspa->customer, aspa->providers[i], anchor});
}

/* The profile has fixed the key's size and limited the AS numbers. */
static void yield_router_keys(const rpki_verdict_t *verdict, uint8_t anchor, rpki_time_t expires,
                              rpki_payloads_t *payloads)
{
    rpki_set_t numbers = verdict->resources.sets[RPKI_AS];
    rpki_router_key_t key = {.expires = expires, .key_id = verdict->key_id, .anchor = anchor};

    memcpy(key.public_key, verdict->router_key.data, sizeof key.public_key);
    for (size_t i = 0; i < numbers.count; i++) {
        for (uint64_t asn = numbers.ranges[i].min.low; asn <= numbers.ranges[i].max.low; asn++) {
            key.asn = (uint32_t)asn;
            rpki_payloads_add_router_key(payloads, &key);
        }
    }
}

void rpki_verdict_yield(const rpki_verdict_t *verdict, uint8_t anchor, rpki_time_t expires,
                        rpki_payloads_t *payloads)
{
    if (verdict->type == RPKI_OBJECT_ROA)
        yield_vrps(&verdict->roa, anchor, expires, payloads);
    else if (verdict->type == RPKI_OBJECT_ASPA)
        yield_providers(&verdict->aspa, anchor, expires, payloads);
    else if (verdict->type == RPKI_OBJECT_ROUTER_CERTIFICATE)
        yield_router_keys(verdict, anchor, expires, payloads);
}
