#include "validator/walk/graph.h"

#include <sys/param.h>

rpki_chain_t rpki_chain_extend(const rpki_chain_t *issuer, node_t *node, const link_t *link)
{
    return (rpki_chain_t){
        .parent = issuer,
        .issuer = node,
        .uri = link->uri,
        .resources = rpki_resources_resolve(&link->resources, &issuer->resources),
        .expires = MIN(MIN(issuer->expires, node->expires), link->not_after),
        .key_id = link->key_id,
        .depth = issuer->depth + 1,
        .anchor = issuer->anchor,
        .own = issuer->own || !rpki_resources_inherit(&link->resources),
    };
}

bool rpki_chain_fits(const rpki_chain_t *issuer, const rpki_verdict_t *verdict, unsigned max_depth)
{
    return rpki_path_encompasses(&issuer->resources, &verdict->resources) &&
           (!verdict->authority || issuer->depth < max_depth);
}

/* A customer can certify its parent's key, with resources that it has from that same key. */
static bool is_circular(const rpki_chain_t *chain)
{
    for (const rpki_chain_t *above = chain->parent; above; above = above->parent) {
        if (rpki_key_id_equal(&above->key_id, &chain->key_id))
            return true;
    }
    return false;
}

void rpki_chain_note_fit(const rpki_chain_t *chain, node_t *node, const rpki_verdict_t *verdict,
                         bool fits)
{
    rpki_resources_t listed = rpki_resources_listed(&verdict->resources);

    if (rpki_resources_empty(&listed))
        return;
    for (; chain; node = chain->issuer, chain = chain->parent) {
        node->is_tried = true;
        node->is_held = node->is_held || (fits && !is_circular(chain));
    }
}

const rpki_resources_t *rpki_list_wanted(node_t *const *nodes, size_t count, apr_pool_t *pool)
{
    rpki_resources_t *wanted = apr_palloc(pool, sizeof *wanted);

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_buffer_t ranges = {.pool = pool};

        for (size_t i = 0; i < count; i++) {
            for (const waiter_t *waiter = nodes[i]->waiters; waiter; waiter = waiter->next) {
                rpki_set_t set = waiter->verdict->resources.sets[family];

                rpki_buffer_add(&ranges, set.ranges, set.count * sizeof *set.ranges);
            }
        }
        wanted->sets[family] =
            rpki_set_from_ranges((rpki_range_t *)ranges.data, ranges.size / sizeof(rpki_range_t));
    }
    return wanted;
}
