/*
 * Follows resources from issuer to subject (RFC 6487 section 7.1), in one thread at a time.
 *
 * Anyone may certify another CA's key, so several paths may lead to one CA. Its publication point
 * is read once all the same. Its objects are tried first on the certificate that they name as the
 * CA's own, and one that lacks only resources waits for a path that holds them. Each object has to
 * fit one path: the resources of two are never added up.
 */
#ifndef RPKI_VALIDATOR_DELEGATION_H
#define RPKI_VALIDATOR_DELEGATION_H

#include "validator/point/point.h"
#include "validator/walk/chain.h"

typedef struct rpki_delegation rpki_delegation_t;

/* Each new CA becomes a job for the queue, as an rpki_subject_t. All of it lives in the pool. */
rpki_delegation_t *rpki_delegation_create(const rpki_settings_t *settings,
                                          const rpki_observer_t *observer, rpki_work_queue_t *queue,
                                          apr_pool_t *pool);

/* NULL if the anchor is invalid. */
const rpki_subject_t *rpki_delegation_add_anchor(rpki_delegation_t *delegation,
                                                 rpki_verdict_t *anchor, uint8_t index);

void rpki_delegation_add_point(rpki_delegation_t *delegation, rpki_subject_t *subject,
                               const rpki_point_t *point);

/*
 * Anyone can give a CA any number of notification URIs, but the files that do not come from them
 * are read once: rsync's copy, or with `borrows` the cache's. This queues the first CA to need
 * those again. A later one gives its paths to that, which is returned.
 */
const rpki_subject_t *rpki_delegation_join(rpki_delegation_t *delegation, rpki_subject_t *subject,
                                           bool borrows);

/* Asks for the files of a CA whose point is not yet added, on every path to it so far. */
void rpki_delegation_request(const rpki_delegation_t *delegation, const rpki_subject_t *subject);

/*
 * For when no job is left: CAs whose own certificate has not turned up make do with the others, and
 * the paths that were set aside are tried. False if nothing came of that.
 */
bool rpki_delegation_settle(rpki_delegation_t *delegation);

/* Refuses all that is still waiting, and gives the verdicts on ASPAs. */
void rpki_delegation_finish(rpki_delegation_t *delegation);

#endif
