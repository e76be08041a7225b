#include "validator/walk/delegation.h"

#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/base/pool.h"
#include "lib/base/uri.h"
#include "validator/walk/fetch.h"

enum {
    /*
     * The paths to one CA that are tried on its waiting objects, and likewise that are passed on
     * to its heirs. Its own are counted apart, so that strangers cannot use up their turn.
     */
    MAX_CHAINS = 16
};

typedef struct node node_t;

/* A valid object that no path has fitted yet. */
typedef struct waiter {
    struct waiter *next;
    rpki_verdict_t *verdict;
} waiter_t;

/* What a CA certificate adds to a path. One that inherits is kept, to pass further paths on. */
typedef struct link {
    struct link *next;
    node_t *subject;
    const char *uri;
    rpki_key_id_t key_id;
    rpki_time_t not_after;
    rpki_resources_t resources;
} link_t;

/* A path to a CA that is yet to be tried. */
typedef struct offer {
    struct offer *next;
    node_t *node;
    rpki_chain_t *chain;
} offer_t;

struct node {
    rpki_subject_t subject;
    bool has_point;
    uint8_t tried[2]; /* counts of paths, by whether they were its own */
    uint8_t passed_on[2];
    rpki_time_t expires;
    const char *certificate_uri;
    const rpki_chain_t *principal; /* the best path so far; NULL while it waits for its own */
    offer_t *postponed;            /* until then; the latest first */
    waiter_t *waiters;
    const rpki_resources_t *wanted; /* all that they list, once that has been needed */
    link_t *heirs;
};

struct rpki_delegation {
    const rpki_settings_t *settings;
    const rpki_observer_t *observer;
    rpki_work_queue_t *queue;
    apr_pool_t *pool;
    apr_pool_t *scratch;
    apr_hash_t *nodes;             /* by identity */
    apr_array_header_t *unsettled; /* the nodes that have had waiters, in order */
    int settled;                   /* how many of those no longer wait for their own path */
    offer_t *offers;
};

rpki_delegation_t *rpki_delegation_create(const rpki_settings_t *settings,
                                          const rpki_observer_t *observer, rpki_work_queue_t *queue,
                                          apr_pool_t *pool)
{
    rpki_delegation_t delegation = {
        .settings = settings,
        .observer = observer,
        .queue = queue,
        .pool = pool,
        .scratch = rpki_pool_create(pool),
        .nodes = apr_hash_make(pool),
        .unsettled = apr_array_make(pool, 0, sizeof(node_t *)),
    };

    return apr_pmemdup(pool, &delegation, sizeof delegation);
}

static rpki_time_t earlier(rpki_time_t a, rpki_time_t b)
{
    return a < b ? a : b;
}

static rpki_findings_t new_findings(const rpki_delegation_t *delegation)
{
    return (rpki_findings_t){.policy = &delegation->settings->policy, .pool = delegation->scratch};
}

static void observe(const rpki_delegation_t *delegation, const rpki_verdict_t *verdict,
                    const rpki_chain_t *issuer)
{
    delegation->observer->observe(delegation->observer->context, verdict, issuer);
    apr_pool_clear(delegation->scratch);
}

/* Reaching a CA */

static void push(offer_t **list, offer_t *offer)
{
    offer->next = *list;
    *list = offer;
}

static void make_offer(rpki_delegation_t *delegation, node_t *node, const rpki_chain_t *chain)
{
    offer_t offer = {NULL, node, apr_pmemdup(delegation->pool, chain, sizeof *chain)};

    push(node->has_point ? &delegation->offers : &node->postponed,
         apr_pmemdup(delegation->pool, &offer, sizeof offer));
}

/* Has the CA's point read, or if the CA is known already, offers it this further path. */
static node_t *reach(rpki_delegation_t *delegation, rpki_verdict_t *certificate,
                     const rpki_chain_t *chain)
{
    rpki_hash_t identity =
        rpki_authority_identity(certificate->authority, &certificate->key_id,
                                delegation->settings->policy.profile, delegation->scratch);
    node_t *node = apr_hash_get(delegation->nodes, &identity, sizeof identity);

    if (node) {
        rpki_findings_t findings = new_findings(delegation);

        rpki_breach(&findings, RPKI_RULE_PATH_REPEATED_KEY, "%s certifies the same CA",
                    node->subject.first.uri);
        rpki_verdict_add(certificate, findings.problems, delegation->scratch);
        make_offer(delegation, node, chain);
        return node;
    }
    node = apr_pcalloc(delegation->pool, sizeof *node);
    node->subject = (rpki_subject_t){
        identity, rpki_authority_copy(certificate->authority, delegation->pool), *chain};
    apr_hash_set(delegation->nodes, &node->subject.identity, sizeof identity, node);
    rpki_prefetch(delegation->settings, certificate->authority->repository, chain->uri);
    rpki_work_queue_add(delegation->queue, &node->subject);
    return node;
}

static rpki_chain_t extend(const rpki_chain_t *issuer, const node_t *node, const link_t *link)
{
    return (rpki_chain_t){
        .parent = issuer,
        .uri = link->uri,
        .resources = rpki_resources_resolve(&link->resources, &issuer->resources),
        .expires = earlier(earlier(issuer->expires, node->expires), link->not_after),
        .key_id = link->key_id,
        .depth = issuer->depth + 1,
        .anchor = issuer->anchor,
        .own = issuer->own || !rpki_resources_inherit(&link->resources),
    };
}

static void descend(rpki_delegation_t *delegation, node_t *node, rpki_verdict_t *certificate,
                    const rpki_chain_t *issuer)
{
    link_t link = {.next = node->heirs,
                   .uri = apr_pstrdup(delegation->pool, certificate->uri),
                   .key_id = certificate->key_id,
                   .not_after = certificate->not_after,
                   .resources = rpki_resources_copy(&certificate->resources, delegation->pool)};
    rpki_chain_t chain = extend(issuer, node, &link);

    link.subject = reach(delegation, certificate, &chain);
    if (rpki_resources_inherit(&link.resources))
        node->heirs = apr_pmemdup(delegation->pool, &link, sizeof link);
}

const rpki_subject_t *rpki_delegation_add_anchor(rpki_delegation_t *delegation,
                                                 rpki_verdict_t *anchor, uint8_t index)
{
    rpki_chain_t chain = {.uri = apr_pstrdup(delegation->pool, anchor->uri),
                          .resources = rpki_resources_copy(&anchor->resources, delegation->pool),
                          .expires = anchor->not_after,
                          .key_id = anchor->key_id,
                          .anchor = index,
                          .own = true};
    const node_t *node = anchor->valid ? reach(delegation, anchor, &chain) : NULL;

    observe(delegation, anchor, NULL);
    return node ? &node->subject : NULL;
}

/* One object on one path */

static bool has_room_below(const rpki_delegation_t *delegation, const rpki_chain_t *chain)
{
    return chain->depth < delegation->settings->max_depth;
}

/* If a valid object fits the path, that is its final verdict. */
static bool admit(rpki_delegation_t *delegation, node_t *node, rpki_verdict_t *verdict,
                  const rpki_chain_t *issuer)
{
    const rpki_observer_t *observer = delegation->observer;
    rpki_time_t expires = earlier(earlier(issuer->expires, node->expires), verdict->not_after);

    if (!rpki_path_encompasses(&issuer->resources, &verdict->resources) ||
        (verdict->authority && !has_room_below(delegation, issuer)))
        return false;
    if (observer->payloads)
        rpki_verdict_yield(verdict, issuer->anchor, expires, observer->payloads);
    if (verdict->authority && (!observer->descend || observer->descend(observer->context, verdict)))
        descend(delegation, node, verdict, issuer);
    observe(delegation, verdict, issuer);
    return true;
}

static void refuse(rpki_delegation_t *delegation, rpki_verdict_t *verdict,
                   const rpki_chain_t *issuer)
{
    rpki_findings_t findings = new_findings(delegation);

    rpki_path_check_resources(&issuer->resources, &verdict->resources, &findings);
    if (findings.errors == 0)
        rpki_breach(&findings, RPKI_RULE_PATH_DEPTH,
                    "this CA is more than %u certificates below its trust anchor",
                    delegation->settings->max_depth);
    rpki_verdict_add(verdict, findings.problems, delegation->scratch);
    observe(delegation, verdict, issuer);
}

/* One path on one CA */

static void confirm_ownership(const node_t *node, rpki_chain_t *chain)
{
    if (chain->parent)
        chain->own &= node->certificate_uri && rpki_uri_equal(chain->uri, node->certificate_uri);
}

static const rpki_resources_t *list_wanted(const waiter_t *waiters, apr_pool_t *pool)
{
    rpki_resources_t *wanted = apr_palloc(pool, sizeof *wanted);

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_buffer_t ranges = {.pool = pool};

        for (const waiter_t *waiter = waiters; waiter; waiter = waiter->next) {
            rpki_set_t set = waiter->verdict->resources.sets[family];

            rpki_buffer_add(&ranges, set.ranges, set.count * sizeof *set.ranges);
        }
        wanted->sets[family] =
            rpki_set_from_ranges((rpki_range_t *)ranges.data, ranges.size / sizeof(rpki_range_t));
    }
    return wanted;
}

/* Whether it holds anything that a waiter lists. A stranger's does not, and so uses up no turn. */
static bool is_wanted(rpki_delegation_t *delegation, node_t *node, const rpki_chain_t *chain)
{
    if (!node->wanted)
        node->wanted = list_wanted(node->waiters, delegation->pool);

    rpki_resources_t common =
        rpki_resources_intersection(&chain->resources, node->wanted, delegation->scratch);
    bool wanted = !rpki_resources_empty(&common);
    apr_pool_clear(delegation->scratch);
    return wanted;
}

static bool take_turn(uint8_t *turns)
{
    if (*turns == MAX_CHAINS)
        return false;
    ++*turns;
    return true;
}

static void pass_on(rpki_delegation_t *delegation, const node_t *node, const rpki_chain_t *chain)
{
    for (const link_t *heir = node->heirs; heir; heir = heir->next) {
        rpki_chain_t longer = extend(chain, node, heir);

        if (rpki_path_encompasses(&chain->resources, &heir->resources))
            make_offer(delegation, heir->subject, &longer);
    }
}

static void admit_waiters(rpki_delegation_t *delegation, node_t *node, const rpki_chain_t *chain)
{
    for (waiter_t **waiter = &node->waiters; *waiter;) {
        if (admit(delegation, node, (*waiter)->verdict, chain))
            *waiter = (*waiter)->next;
        else
            waiter = &(*waiter)->next;
    }
}

static void try_chain(rpki_delegation_t *delegation, node_t *node, const rpki_chain_t *chain)
{
    const rpki_chain_t *best = node->principal;
    bool adds_room = !best || (!has_room_below(delegation, best) && chain->depth < best->depth);

    if (adds_room || (chain->own && !best->own))
        node->principal = chain;
    if (!adds_room && best->depth <= chain->depth &&
        rpki_resources_encompass(&best->resources, &chain->resources))
        return;

    bool helps =
        adds_room || (is_wanted(delegation, node, chain) && take_turn(&node->tried[chain->own]));
    if (has_room_below(delegation, chain) && (helps || take_turn(&node->passed_on[chain->own])))
        pass_on(delegation, node, chain);
    if (helps)
        admit_waiters(delegation, node, chain);
}

static void resume(rpki_delegation_t *delegation, node_t *node)
{
    for (offer_t *offer; (offer = node->postponed);) {
        node->postponed = offer->next;
        push(&delegation->offers, offer);
    }
}

static void stop_waiting(rpki_delegation_t *delegation, node_t *node, const rpki_chain_t *chain)
{
    resume(delegation, node);
    if (chain != &node->subject.first)
        make_offer(delegation, node, &node->subject.first);
    try_chain(delegation, node, chain);
}

static void try_offers(rpki_delegation_t *delegation)
{
    for (offer_t *offer; (offer = delegation->offers);) {
        node_t *node = offer->node;

        delegation->offers = offer->next;
        confirm_ownership(node, offer->chain);
        if (node->principal)
            try_chain(delegation, node, offer->chain);
        else if (offer->chain->own)
            stop_waiting(delegation, node, offer->chain);
        else
            push(&node->postponed, offer);
    }
}

void rpki_delegation_add_point(rpki_delegation_t *delegation, rpki_subject_t *subject,
                               const rpki_point_t *point)
{
    node_t *node = (node_t *)subject;
    rpki_chain_t *first = &subject->first;
    waiter_t **end = &node->waiters;

    node->has_point = true;
    node->expires = point->expires;
    node->certificate_uri = apr_pstrdup(delegation->pool, point->certificate_uri);
    confirm_ownership(node, first);
    if (first->own || !point->certificate_uri)
        node->principal = first;

    for (int i = 0; i < point->verdicts->nelts; i++) {
        rpki_verdict_t *verdict = APR_ARRAY_IDX(point->verdicts, i, rpki_verdict_t *);

        if (!verdict->valid) {
            observe(delegation, verdict, first);
        } else if (!node->principal || !admit(delegation, node, verdict, first)) {
            *end = apr_pcalloc(delegation->pool, sizeof **end);
            (*end)->verdict = rpki_verdict_copy(verdict, delegation->pool);
            end = &(*end)->next;
        }
    }
    if (node->waiters)
        APR_ARRAY_PUSH(delegation->unsettled, node_t *) = node;
    resume(delegation, node);
    try_offers(delegation);
}

bool rpki_delegation_settle(rpki_delegation_t *delegation)
{
    const apr_array_header_t *unsettled = delegation->unsettled;
    bool any = false;

    for (; delegation->settled < unsettled->nelts; delegation->settled++) {
        node_t *node = APR_ARRAY_IDX(unsettled, delegation->settled, node_t *);

        if (!node->principal) {
            stop_waiting(delegation, node, &node->subject.first);
            try_offers(delegation);
            any = true;
        }
    }
    for (int i = 0; !any && i < unsettled->nelts; i++) {
        const node_t *node = APR_ARRAY_IDX(unsettled, i, node_t *);

        for (const waiter_t *waiter = node->waiters; waiter; waiter = waiter->next)
            refuse(delegation, waiter->verdict, node->principal);
    }
    return any;
}
