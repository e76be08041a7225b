#include "validator/walk/spare_paths.h"

#include <apr_strings.h>
#include <apr_tables.h>

#include "lib/base/pool.h"

enum {
    MAX_EFFORT = 1 << 20, /* for one CA, in certificates and objects looked at */
    EFFORT_OF_KEEPING = 64,
    ALL_FAMILIES = (1 << RPKI_FAMILY_COUNT) - 1
};

/* A path on the stack, which is moved to the pool only if it proves to be of use. */
typedef struct step {
    struct step *above;
    node_t *node;
    rpki_chain_t chain;
    const rpki_chain_t *kept;
    unsigned inherited; /* the families that still come from the spare path, a bit for each */
} step_t;

static const rpki_chain_t *keep(const rpki_search_t *search, node_t *top, step_t *step)
{
    if (!step->kept) {
        rpki_sync_t *sync = search->settings->sync;
        rpki_chain_t *chain = apr_pmemdup(search->pool, &step->chain, sizeof *chain);

        chain->parent = keep(search, top, step->above);
        if (sync)
            chain->share = rpki_sync_share(sync, chain->parent->share, step->node->subject.wish);
        top->effort += EFFORT_OF_KEEPING;
        step->kept = chain;
    }
    return step->kept;
}

static bool first_visit(const rpki_search_t *search, node_t *node, unsigned inherited)
{
    unsigned before = node->visit == search->visits ? node->visited : 0;

    node->visit = search->visits;
    node->visited = (uint8_t)(before | 1U << inherited);
    return node->visited != before;
}

static unsigned inherited_by(const link_t *link)
{
    unsigned families = 0;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        families |= (unsigned)link->resources.sets[family].inherit << family;
    return families;
}

static bool follow(const rpki_search_t *search, node_t *top, step_t *step)
{
    unsigned max_depth = search->settings->max_depth;
    node_t *node = step->node;
    bool fitted = false;

    if (!first_visit(search, node, step->inherited))
        return false;
    for (const waiter_t *waiter = node->waiters; waiter && !fitted; waiter = waiter->next) {
        top->effort++;
        fitted = rpki_chain_fits(&step->chain, waiter->verdict, max_depth);
    }
    if (fitted || !node->has_point)
        search->found(search->context, node, keep(search, top, step));
    for (const link_t *heir = node->heirs;
         heir && step->chain.depth < max_depth && top->effort++ < MAX_EFFORT; heir = heir->next) {
        step_t next = {step, rpki_node_in_charge(heir->subject),
                       rpki_chain_extend(&step->chain, node, heir), NULL,
                       step->inherited & inherited_by(heir)};

        if (rpki_path_encompasses(&step->chain.resources, &heir->resources))
            fitted |= follow(search, top, &next);
    }
    return fitted;
}

/* The CA and all that inherit from it, however far down. */
static apr_array_header_t *list_family(rpki_search_t *search, node_t *top, apr_pool_t *pool)
{
    apr_array_header_t *family = apr_array_make(pool, 1, sizeof(node_t *));

    search->visits++;
    first_visit(search, top, 0);
    APR_ARRAY_PUSH(family, node_t *) = top;
    for (int i = 0; i < family->nelts; i++) {
        for (const link_t *heir = APR_ARRAY_IDX(family, i, node_t *)->heirs; heir;
             heir = heir->next) {
            top->effort++;
            if (first_visit(search, rpki_node_in_charge(heir->subject), 0))
                APR_ARRAY_PUSH(family, node_t *) = rpki_node_in_charge(heir->subject);
        }
    }
    return family;
}

/* Whether a path may be of use whatever it holds: for its depth, or for its share of fetching. */
static bool wants_any_path(const apr_array_header_t *family, node_t *top)
{
    bool wants = false;

    for (int i = 0; i < family->nelts; i++) {
        const node_t *node = APR_ARRAY_IDX(family, i, node_t *);

        wants |= !node->has_point;
        for (const waiter_t *waiter = node->waiters; waiter; waiter = waiter->next) {
            rpki_resources_t listed = rpki_resources_listed(&waiter->verdict->resources);

            top->effort++;
            wants |= rpki_resources_empty(&listed);
        }
    }
    return wants;
}

bool rpki_spare_paths_search(rpki_search_t *search, node_t *top)
{
    if (!top->spares)
        return false;

    apr_pool_t *pool = rpki_pool_create(search->pool);
    apr_pool_t *scratch = rpki_pool_create(pool);
    const apr_array_header_t *family = list_family(search, top, pool);
    const rpki_resources_t *wanted =
        rpki_list_wanted((node_t *const *)family->elts, (size_t)family->nelts, pool);
    bool wants_any = wants_any_path(family, top);
    bool fitted = false;

    for (const offer_t *spare = top->spares; spare && top->effort < MAX_EFFORT;
         spare = spare->next) {
        rpki_resources_t common =
            rpki_resources_intersection(&spare->chain->resources, wanted, scratch);

        search->visits++;
        if (wants_any || !rpki_resources_empty(&common))
            fitted |= follow(search, top,
                             &(step_t){NULL, top, *spare->chain, spare->chain, ALL_FAMILIES});
        apr_pool_clear(scratch);
    }
    if (top->effort >= MAX_EFFORT) {
        top->spares = NULL;
        for (int i = 0; i < family->nelts; i++)
            APR_ARRAY_IDX(family, i, node_t *)->unsearched = top->subject.first.uri;
    }
    apr_pool_destroy(pool);
    return fitted;
}
