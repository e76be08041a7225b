/* For the summary: the state of RRDP, of the remote repositories, and of our own publishers. */
#ifndef RPKI_CA_PUBLICATION_STATE_H
#define RPKI_CA_PUBLICATION_STATE_H

#include "ca/registry/publishers.h"

typedef struct {
    const char *session_id; /* NULL, with the rest 0, if there is no RRDP session */
    int64_t serial;
    size_t deltas;
    int64_t snapshot_size;
    rpki_time_t notified_at; /* 0 if the notification is missing */
    rpki_time_t age;         /* of the notification */

    apr_array_header_t *repositories; /* of rpki_repository_t */
    apr_array_header_t *publishers;   /* of rpki_publisher_row_t, for the caller to fill */
} rpki_publication_state_t;

/* Adds sentences to `warnings`. */
void rpki_publication_state_read(const rpki_tx_t *tx, rpki_publication_state_t *state,
                                 apr_array_header_t *warnings);

/* Of those whose last change was refused, or that have nearly used up a quota. */
void rpki_warn_of_publishers(const rpki_publication_state_t *state, apr_array_header_t *warnings);

#endif
