/* The walk's use of --sync. Without it, these do nothing. */
#ifndef RPKI_VALIDATOR_FETCH_H
#define RPKI_VALIDATOR_FETCH_H

#include "validator/point/settings.h"

/* Starts fetching a trust anchor's certificate. */
void rpki_fetch_start(const rpki_settings_t *settings, const char *uri);

/* The same, but waits to the end. */
rpki_fetch_t rpki_fetch_await(const rpki_settings_t *settings, const char *uri);

/*
 * Records a failure, with the certificate or TAL that named the place. Returns the settings to
 * judge its files by, which have a later time: a CA may have issued them since the run began. They
 * live in the findings' pool.
 */
const rpki_settings_t *rpki_fetch_accept(const rpki_settings_t *settings, rpki_fetch_t fetch,
                                         const char *referrer, rpki_findings_t *findings);

#endif
