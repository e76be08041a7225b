/* Brings the publishers' files in a store that was just restored in line with the last tree. */
#ifndef RPKI_CA_PUBLISHERS_CATCH_UP_H
#define RPKI_CA_PUBLISHERS_CATCH_UP_H

#include "ca/state/tx.h"

/*
 * A publisher gets the files that the tree at `root` has of it, if a manifest among them is later
 * than any in the backup. `root` may be NULL. Adds lines of text to `changes` and `warnings`.
 */
bool rpki_publishers_catch_up(const rpki_tx_t *tx, const char *root, apr_array_header_t *changes,
                              apr_array_header_t *warnings);

#endif
