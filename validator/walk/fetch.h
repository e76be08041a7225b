/* The walk's use of --sync. Without it, these do nothing. */
#ifndef RPKI_VALIDATOR_FETCH_H
#define RPKI_VALIDATOR_FETCH_H

#include "validator/point/settings.h"
#include "validator/point/verdict.h"

/* Starts fetching a trust anchor's certificate. */
void rpki_fetch_start(const rpki_settings_t *settings, const char *uri);

/* The same, but waits to the end. */
rpki_fetch_t rpki_fetch_await(const rpki_settings_t *settings, const char *uri);

/* Whether the files of a wish with a notification URI are to be read from that URI's copy. */
bool rpki_fetch_keeps_rrdp(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                           rpki_findings_t *findings);

/* Whether a wish for the same again could mend a point with this verdict on its manifest. */
bool rpki_fetch_may_mend(rpki_fetch_t fetch, const rpki_verdict_t *manifest);

/* Lowers a wish that was refused on every path. False if there is nothing else to ask for. */
bool rpki_fetch_try_otherwise(rpki_wish_t *wish);

/*
 * Records a failure, with the certificate or TAL that named the place. Returns the settings to
 * judge its files by, which have a later time: a CA may have issued them since the run began. They
 * live in the findings' pool.
 */
const rpki_settings_t *rpki_fetch_accept(const rpki_settings_t *settings, rpki_fetch_t fetch,
                                         const char *referrer, rpki_findings_t *findings);

#endif
