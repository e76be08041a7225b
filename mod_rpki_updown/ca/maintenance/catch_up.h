/* Brings a store that was just restored in line with the tree that was last published. */
#ifndef RPKI_CA_CATCH_UP_H
#define RPKI_CA_CATCH_UP_H

#include "ca/maintenance/last_tree.h"
#include "ca/state/tx.h"

/*
 * Signs nothing: upkeep replaces what must be. Adds a line of text to `changes` for each thing that
 * the tree takes away, and to `warnings` for each that it has and the backup lacks.
 */
bool rpki_catch_up(const rpki_tx_t *tx, const rpki_last_tree_t *tree, apr_array_header_t *changes,
                   apr_array_header_t *warnings);

#endif
