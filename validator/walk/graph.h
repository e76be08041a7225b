/* The CAs and the certificates between them, as delegation.c and spare_paths.c share them. */
#ifndef RPKI_VALIDATOR_GRAPH_H
#define RPKI_VALIDATOR_GRAPH_H

#include "validator/walk/chain.h"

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
    node_t *joined; /* the node that has taken over its paths, or NULL */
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

    const char *copy; /* its last good copy's name, or NULL */
    bool is_tried;    /* a path to it has been tried on listed resources, at or below it */
    bool is_held;     /* and has held them */

    offer_t *spares;        /* the paths that got no turn */
    size_t effort;          /* spent on searching with those */
    size_t visit;           /* the last search that came here */
    uint8_t visited;        /* by which combinations of inherited families, a bit for each */
    const char *unsearched; /* a certificate of a CA at or above this, whose spares were too many */
};

/* The node that has its paths now. NULL for NULL. */
static inline node_t *rpki_node_in_charge(node_t *node)
{
    while (node && node->joined)
        node = node->joined;
    return node;
}

/* The path that goes on from one to `node` by a certificate that it issued. It has no share yet. */
rpki_chain_t rpki_chain_extend(const rpki_chain_t *issuer, node_t *node, const link_t *link);

/* Whether a valid object can be used on that path. */
bool rpki_chain_fits(const rpki_chain_t *issuer, const rpki_verdict_t *verdict, unsigned max_depth);

/* Tells the CAs on a path to `node` whether it fits an object there, if that lists resources. */
void rpki_chain_note_fit(const rpki_chain_t *chain, node_t *node, const rpki_verdict_t *verdict,
                         bool fits);

/* All the resources that the waiters of these nodes list. */
const rpki_resources_t *rpki_list_wanted(node_t *const *nodes, size_t count, apr_pool_t *pool);

#endif
