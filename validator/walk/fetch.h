/* The walk's use of --sync and --rrdp, and of the copies that they left. */
#ifndef RPKI_VALIDATOR_FETCH_H
#define RPKI_VALIDATOR_FETCH_H

#include "validator/point/settings.h"
#include "validator/point/verdict.h"

typedef struct {
    const char *items[RPKI_MAX_ANCHOR_URIS];
    size_t count;
} rpki_anchor_uris_t;

/* A TAL's URIs in the order in which to fetch them, and in which to read what earlier runs did. */
rpki_anchor_uris_t rpki_fetch_anchor_sources(const rpki_settings_t *settings,
                                             const rpki_anchor_t *anchor);
rpki_anchor_uris_t rpki_fetch_anchor_copies(const rpki_settings_t *settings,
                                            const rpki_anchor_t *anchor, apr_pool_t *pool);

/* Starts fetching from the first source, if there is one. */
void rpki_fetch_start(const rpki_settings_t *settings, const rpki_anchor_t *anchor);

/* Fetches from a source, and waits to the end. */
rpki_fetch_t rpki_fetch_await(const rpki_settings_t *settings, const char *uri);

/* That source gave a valid certificate, so no older https copy is to be read before it. */
void rpki_fetch_settle_anchor(const rpki_settings_t *settings, const rpki_anchor_t *anchor,
                              const char *uri, apr_pool_t *pool);

/* Whether the files of a wish with a notification URI are to be read from that URI's copy. */
bool rpki_fetch_keeps_rrdp(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                           rpki_findings_t *findings);

/* Whether a wish for the same again could mend a point with this verdict on its manifest. */
bool rpki_fetch_may_mend(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                         const rpki_verdict_t *manifest, apr_pool_t *pool);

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
