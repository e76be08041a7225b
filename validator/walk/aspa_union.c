#include "validator/walk/aspa_union.h"

#include <stdlib.h>
#include <string.h>

#include <apr_hash.h>

static int by_customer(const void *left, const void *right)
{
    const rpki_verdict_t *a = ((const rpki_held_aspa_t *)left)->verdict;
    const rpki_verdict_t *b = ((const rpki_held_aspa_t *)right)->verdict;

    if (a->aspa.customer != b->aspa.customer)
        return a->aspa.customer < b->aspa.customer ? -1 : 1;
    return strcmp(a->uri, b->uri);
}

/* Other than AS 0, and no further than one past the limit. */
static unsigned count_providers(const rpki_held_aspa_t *held, size_t count, apr_pool_t *scratch)
{
    apr_hash_t *seen = apr_hash_make(scratch);

    for (size_t i = 0; i < count; i++) {
        const rpki_aspa_t *aspa = &held[i].verdict->aspa;

        for (size_t j = 0;
             j < aspa->provider_count && apr_hash_count(seen) <= RPKI_MAX_ASPA_PROVIDERS; j++) {
            if (aspa->providers[j] != 0)
                apr_hash_set(seen, &aspa->providers[j], sizeof(uint32_t), "");
        }
    }
    return apr_hash_count(seen);
}

static void release_customer(const rpki_held_aspa_t *held, size_t count, rpki_findings_t findings,
                             const rpki_observer_t *observer)
{
    unsigned providers = count_providers(held, count, findings.pool);

    /* Part of a list would make the routes through the other providers look like leaks. */
    if (providers > RPKI_MAX_ASPA_PROVIDERS)
        rpki_breach(&findings, RPKI_RULE_LIMIT_ITEMS,
                    "the ASPAs of AS%u list more than %d providers in all, so none of them is used",
                    held->verdict->aspa.customer, RPKI_MAX_ASPA_PROVIDERS);
    for (size_t i = 0; i < count; i++) {
        rpki_verdict_t *verdict = held[i].verdict;

        rpki_verdict_add(verdict, findings.problems, findings.pool);
        if (verdict->valid && observer->payloads)
            rpki_verdict_yield(verdict, held[i].issuer->anchor, held[i].expires,
                               observer->payloads);
        observer->observe(observer->context, verdict, held[i].issuer);
    }
}

void rpki_aspa_union_release(apr_array_header_t *held, const rpki_policy_t *policy,
                             const rpki_observer_t *observer, apr_pool_t *scratch)
{
    rpki_held_aspa_t *all = (rpki_held_aspa_t *)held->elts;
    size_t count = (size_t)held->nelts;

    qsort(all, count, sizeof *all, by_customer);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && all[end].verdict->aspa.customer == all[first].verdict->aspa.customer)
            end++;
        release_customer(&all[first], end - first,
                         (rpki_findings_t){.policy = policy, .pool = scratch}, observer);
        apr_pool_clear(scratch);
    }
}
