/*
 * Keeps one signed object, such as a ROA, in every class that holds its resources, so that it stays
 * valid when any one of those classes is lost. The caller saves the record that has the placements.
 */
#ifndef RPKI_CA_PLACEMENTS_H
#define RPKI_CA_PLACEMENTS_H

#include "ca/state/records.h"

/* What is the same in every class. */
typedef struct {
    const char *file;
    const char *description; /* for the audit trail */
    rpki_resources_t resources;
    rpki_oid_t content_type;
    rpki_bytes_t content;
} rpki_placed_object_t;

/*
 * Signs, renews and revokes as needed. If a signature cannot be had, does the rest and fails.
 * `classes` are all there are. `reason` is NULL unless somebody asked for the object.
 */
bool rpki_placements_align(const rpki_tx_t *tx, const apr_array_header_t *classes,
                           rpki_placements_t *placements, const rpki_placed_object_t *object,
                           const char *reason);

/* In one class, or with a NULL name in all. Returns whether there was anything to revoke. */
bool rpki_placements_revoke(const rpki_tx_t *tx, rpki_placements_t *placements, const char *file,
                            const char *class_name, const char *reason);

/* When the first of them is to be renewed. There must be one. */
rpki_time_t rpki_placements_renewal(const rpki_tx_t *tx, const rpki_placements_t *placements);

#endif
