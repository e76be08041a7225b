/* Brings the copy of one notification URI up to date (RFC 8182 section 3.4, RFC 9697). */
#ifndef RPKI_VALIDATOR_SYNC_RRDP_H
#define RPKI_VALIDATOR_SYNC_RRDP_H

#include "validator/sync/https.h"

/*
 * Fills in the record's session, serial, update and warning, from the transfer's pool. To `repair`
 * is to do nothing unless the copy is no longer as it was stored, and then to take the snapshot.
 */
bool rpki_rrdp_fetch(rpki_https_transfer_t *transfer, bool repair, rpki_repository_t *record);

/* Whether rsync is to be tried now that RRDP has failed. */
bool rpki_rrdp_may_fall_back(const char *mirror, const char *uri);

#endif
