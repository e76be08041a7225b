#include "validator/walk/walk.h"

#include <string.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/pool.h"
#include "validator/walk/fetch.h"
#include "validator/walk/trust_anchor.h"

enum {
    /*
     * Further paths to one CA that are tried on its waiting objects. Those that the CA names as its
     * own are counted apart, so that strangers cannot use up their turn.
     */
    MAX_FURTHER_CHAINS = 8
};

typedef struct node node_t;

/* A verdict that is kept after its publication point has been finished. */
typedef struct kept {
    struct kept *next;
    rpki_verdict_t *verdict;
    node_t *subject; /* of an heir */
} kept_t;

/* A further path to a CA that is known already. */
typedef struct offer {
    struct offer *next;
    node_t *node;
    rpki_chain_t chain;
} offer_t;

/* One CA. The first three fields never change, so the thread that reads its point may use them. */
struct node {
    rpki_hash_t identity;
    const rpki_authority_t *authority;
    rpki_chain_t first;

    bool finished;
    bool failed;
    uint8_t further[2]; /* the chains tried, by whether they were its own */
    rpki_time_t expires;
    const char *certificate_uri;
    const rpki_chain_t *principal; /* the one that an overclaim is told against */
    offer_t *early_offers;         /* made before it was finished, the latest first */
    kept_t *waiting;               /* valid but for their resources or their depth */
    kept_t *heirs;                 /* valid CA certificates that inherit */
};

typedef struct {
    const rpki_settings_t *settings;
    const rpki_observer_t *observer;
    apr_pool_t *pool;
    apr_pool_t *scratch;
    rpki_crew_t *crew;
    apr_hash_t *nodes;             /* by identity */
    apr_array_header_t *unsettled; /* the nodes that have had waiting objects, in order */
    offer_t *offers;               /* to finished nodes, not yet tried */
    rpki_walk_result_t result;
} walk_t;

static rpki_time_t earlier(rpki_time_t a, rpki_time_t b)
{
    return a < b ? a : b;
}

static void observe(const walk_t *walk, const rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    walk->observer->observe(walk->observer->context, verdict, issuer);
}

static rpki_findings_t new_findings(const walk_t *walk)
{
    return (rpki_findings_t){.policy = &walk->settings->policy, .pool = walk->scratch};
}

/* Reaching a CA */

static void make_offer(walk_t *walk, node_t *node, const rpki_chain_t *chain)
{
    offer_t **list = node->finished ? &walk->offers : &node->early_offers;

    *list = apr_pmemdup(walk->pool, &(offer_t){*list, node, *chain}, sizeof(offer_t));
}

/* Queues the CA's point, or if the CA is known already, offers it this further path. */
static node_t *reach(walk_t *walk, rpki_verdict_t *certificate, const rpki_chain_t *chain)
{
    rpki_hash_t identity = rpki_authority_identity(certificate->authority, &certificate->key_id,
                                                   walk->settings->policy.profile, walk->scratch);
    node_t *node = apr_hash_get(walk->nodes, &identity, sizeof identity);

    if (node) {
        rpki_findings_t findings = new_findings(walk);

        rpki_breach(&findings, RPKI_RULE_PATH_REPEATED_KEY, "%s certifies the same CA",
                    node->first.uri);
        rpki_verdict_add(certificate, findings.problems, walk->scratch);
        make_offer(walk, node, chain);
        return node;
    }
    node = apr_palloc(walk->pool, sizeof *node);
    *node = (node_t){identity, rpki_authority_copy(certificate->authority, walk->pool), *chain,
                     .principal = &node->first};
    apr_hash_set(walk->nodes, &node->identity, sizeof identity, node);
    rpki_prefetch(walk->settings, node->authority->repository);
    rpki_crew_add(walk->crew, node);
    return node;
}

/* The path one certificate longer. It points into the certificate. */
static rpki_chain_t extend(const rpki_chain_t *issuer, const node_t *node,
                           const rpki_verdict_t *certificate)
{
    return (rpki_chain_t){
        .parent = issuer,
        .uri = certificate->uri,
        .key_id = certificate->key_id,
        .resources = rpki_resources_resolve(&certificate->resources, &issuer->resources),
        .expires = earlier(earlier(issuer->expires, node->expires), certificate->not_after),
        .depth = issuer->depth + 1,
        .anchor = issuer->anchor,
        .own = issuer->own || !rpki_resources_inherit(&certificate->resources),
    };
}

static void descend(walk_t *walk, node_t *node, rpki_verdict_t *certificate,
                    const rpki_chain_t *issuer)
{
    rpki_verdict_t lasting = {.uri = apr_pstrdup(walk->pool, certificate->uri),
                              .key_id = certificate->key_id,
                              .not_after = certificate->not_after,
                              .resources =
                                  rpki_resources_copy(&certificate->resources, walk->pool)};
    rpki_chain_t chain = extend(issuer, node, &lasting);
    node_t *subject = reach(walk, certificate, &chain);

    if (rpki_resources_inherit(&lasting.resources)) {
        kept_t heir = {node->heirs, apr_pmemdup(walk->pool, &lasting, sizeof lasting), subject};

        node->heirs = apr_pmemdup(walk->pool, &heir, sizeof heir);
    }
}

/* Following resources */

static bool is_too_deep(const walk_t *walk, const rpki_chain_t *issuer)
{
    return issuer->depth >= walk->settings->max_depth;
}

static bool fits(const walk_t *walk, const rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    return rpki_path_encompasses(&issuer->resources, &verdict->resources) &&
           !(verdict->authority && is_too_deep(walk, issuer));
}

static void admit(walk_t *walk, node_t *node, rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    const rpki_observer_t *observer = walk->observer;
    rpki_time_t expires = earlier(earlier(issuer->expires, node->expires), verdict->not_after);

    if (observer->payloads)
        rpki_verdict_yield(verdict, issuer->anchor, expires, observer->payloads);
    if (verdict->authority && (!observer->descend || observer->descend(observer->context, verdict)))
        descend(walk, node, verdict, issuer);
    observe(walk, verdict, issuer);
    apr_pool_clear(walk->scratch);
}

static void refuse(walk_t *walk, rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    rpki_findings_t findings = new_findings(walk);

    rpki_path_check_resources(&issuer->resources, &verdict->resources, &findings);
    if (findings.errors == 0)
        rpki_breach(&findings, RPKI_RULE_PATH_DEPTH,
                    "this CA is more than %u certificates below its trust anchor",
                    walk->settings->max_depth);
    rpki_verdict_add(verdict, findings.problems, walk->scratch);
    observe(walk, verdict, issuer);
    apr_pool_clear(walk->scratch);
}

static void settle_ownership(const node_t *node, rpki_chain_t *chain)
{
    if (chain->parent)
        chain->own &= node->certificate_uri && strcmp(chain->uri, node->certificate_uri) == 0;
}

static void try_offer(walk_t *walk, node_t *node, rpki_chain_t *chain)
{
    settle_ownership(node, chain);
    if (chain->own && !node->principal->own)
        node->principal = chain;
    if (rpki_resources_encompass(&node->first.resources, &chain->resources) ||
        node->further[chain->own] == MAX_FURTHER_CHAINS)
        return;
    node->further[chain->own]++;

    for (const kept_t *heir = node->heirs; heir; heir = heir->next) {
        rpki_chain_t longer = extend(chain, node, heir->verdict);

        if (fits(walk, heir->verdict, chain) && !is_too_deep(walk, chain))
            make_offer(walk, heir->subject, &longer);
    }
    for (kept_t **link = &node->waiting; *link;) {
        kept_t *kept = *link;

        if (fits(walk, kept->verdict, chain)) {
            *link = kept->next;
            admit(walk, node, kept->verdict, chain);
        } else {
            link = &kept->next;
        }
    }
}

static void try_offers(walk_t *walk, node_t *finished)
{
    while (finished->early_offers) {
        offer_t *offer = finished->early_offers;

        finished->early_offers = offer->next;
        offer->next = walk->offers;
        walk->offers = offer;
    }
    while (walk->offers) {
        offer_t *offer = walk->offers;

        walk->offers = offer->next;
        try_offer(walk, offer->node, &offer->chain);
    }
}

/* The crew's two functions */

static void *read_point(void *context, void *job, const rpki_worker_t *worker)
{
    const rpki_settings_t *settings = ((const walk_t *)context)->settings;
    const node_t *node = job;
    const rpki_authority_t *authority = node->authority;
    rpki_findings_t fetch = {.policy = &settings->policy, .pool = worker->scratch};
    rpki_point_t *point = apr_palloc(worker->results, sizeof *point);

    rpki_fetch(settings, authority->repository, &fetch);
    *point = (rpki_point_t){
        .worker = worker,
        .authority = authority,
        .identity = &node->identity,
        .resources = &node->first.resources,
        .examiner = {settings, rpki_authority_prepare(authority, worker->scratch)},
        .directory =
            rpki_mirror_directory(settings->mirror, authority->repository, worker->scratch),
        .status = RPKI_POINT_FAILED,
        .verdicts = apr_array_make(worker->results, 0, sizeof(rpki_verdict_t *)),
    };
    if (settings->policy.profile == RPKI_PROFILE_DRAFT)
        rpki_point_read_by_directory(point);
    else
        rpki_point_read_by_manifest(point);
    rpki_verdict_add(APR_ARRAY_IDX(point->verdicts, 0, rpki_verdict_t *), fetch.problems,
                     worker->results);
    return point;
}

/* Anyone can name another CA's manifest, so the row says whose publication point has failed. */
static void name_claimant(const walk_t *walk, const node_t *node, rpki_verdict_t *manifest)
{
    rpki_findings_t findings = new_findings(walk);

    if (rpki_problem_find(manifest->problems, RPKI_RULE_PATH_ISSUER))
        rpki_breach(&findings, RPKI_RULE_PATH_ISSUER,
                    "the CA that names this manifest as its own is %s", node->first.uri);
    rpki_verdict_add(manifest, findings.problems, walk->scratch);
}

static void finish_point(void *context, void *job, void *result)
{
    walk_t *walk = context;
    node_t *node = job;
    const rpki_point_t *point = result;
    kept_t **end = &node->waiting;

    walk->result.points[point->status]++;
    node->failed = point->status == RPKI_POINT_FAILED;
    node->expires = point->expires;
    node->certificate_uri =
        point->certificate_uri && strcmp(point->certificate_uri, node->first.uri) == 0
            ? node->first.uri
            : apr_pstrdup(walk->pool, point->certificate_uri);
    settle_ownership(node, &node->first);
    if (node->failed)
        name_claimant(walk, node, APR_ARRAY_IDX(point->verdicts, 0, rpki_verdict_t *));

    for (int i = 0; i < point->verdicts->nelts; i++) {
        rpki_verdict_t *verdict = APR_ARRAY_IDX(point->verdicts, i, rpki_verdict_t *);

        if (!verdict->valid) {
            observe(walk, verdict, &node->first);
        } else if (fits(walk, verdict, &node->first)) {
            admit(walk, node, verdict, &node->first);
        } else {
            *end = apr_pcalloc(walk->pool, sizeof **end);
            (*end)->verdict = rpki_verdict_copy(verdict, walk->pool);
            end = &(*end)->next;
        }
    }
    if (node->waiting)
        APR_ARRAY_PUSH(walk->unsettled, node_t *) = node;
    node->finished = true;
    try_offers(walk, node);
}

/* The whole */

/* NULL if the anchor is invalid. */
static node_t *start_at(walk_t *walk, size_t index)
{
    rpki_verdict_t *anchor = rpki_trust_anchor_examine(&walk->settings->anchors.items[index],
                                                       walk->settings, walk->scratch);
    rpki_chain_t chain = {.uri = apr_pstrdup(walk->pool, anchor->uri),
                          .resources = rpki_resources_copy(&anchor->resources, walk->pool),
                          .key_id = anchor->key_id,
                          .expires = anchor->not_after,
                          .anchor = (uint8_t)index,
                          .own = true};
    node_t *node = anchor->valid ? reach(walk, anchor, &chain) : NULL;

    observe(walk, anchor, NULL);
    apr_pool_clear(walk->scratch);
    return node;
}

rpki_walk_result_t rpki_walk(const rpki_settings_t *settings, const rpki_observer_t *observer,
                             apr_pool_t *pool)
{
    const rpki_anchors_t *anchors = &settings->anchors;
    const node_t *roots[RPKI_MAX_ANCHORS] = {NULL};
    walk_t walk = {settings,
                   observer,
                   pool,
                   rpki_pool_create(pool),
                   .nodes = apr_hash_make(pool),
                   .unsettled = apr_array_make(pool, 0, sizeof(node_t *))};

    walk.crew = rpki_crew_create(read_point, finish_point, &walk, pool);
    for (size_t i = 0; i < anchors->count; i++)
        rpki_trust_anchor_prefetch(&anchors->items[i], settings);
    for (size_t i = 0; i < anchors->count; i++)
        roots[i] = start_at(&walk, i);
    rpki_crew_run(walk.crew, settings->jobs);

    for (int i = 0; i < walk.unsettled->nelts; i++) {
        const node_t *node = APR_ARRAY_IDX(walk.unsettled, i, node_t *);

        for (const kept_t *kept = node->waiting; kept; kept = kept->next)
            refuse(&walk, kept->verdict, node->principal);
    }
    for (size_t i = 0; i < anchors->count; i++)
        walk.result.anchor_valid[i] = roots[i] && !roots[i]->failed;
    return walk.result;
}
