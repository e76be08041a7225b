/*
 * Only so many paths to one CA are followed as they come, and the rest are set aside. When the walk
 * has nothing else to do, those are searched for any that an object is still waiting for, at that
 * CA or below it by inheritance. A path that holds nothing that is wanted costs no effort, so
 * strangers' paths cannot crowd out the true one.
 */
#ifndef RPKI_VALIDATOR_SPARE_PATHS_H
#define RPKI_VALIDATOR_SPARE_PATHS_H

#include "validator/walk/graph.h"

typedef struct {
    const rpki_settings_t *settings;
    /* Gets a path that a waiter of the node fits, or one to a node that has not been read. */
    void (*found)(void *context, node_t *node, const rpki_chain_t *chain);
    void *context;
    apr_pool_t *pool; /* for those paths */
    size_t visits;
} rpki_search_t;

/* Says whether any waiter fitted. If the effort runs out, the nodes concerned are `unsearched`. */
bool rpki_spare_paths_search(rpki_search_t *search, node_t *top);

#endif
