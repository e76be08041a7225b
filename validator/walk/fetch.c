#include "validator/walk/fetch.h"

#include <apr_strings.h>

void rpki_fetch_start(const rpki_settings_t *settings, const char *uri)
{
    if (settings->sync)
        rpki_sync_request(settings->sync, (rpki_wish_t){.uri = uri}, NULL);
}

rpki_fetch_t rpki_fetch_await(const rpki_settings_t *settings, const char *uri)
{
    while (settings->sync) {
        size_t progress = rpki_sync_progress(settings->sync);

        rpki_fetch_start(settings, uri);

        rpki_fetch_t fetch = rpki_sync_poll(settings->sync, (rpki_wish_t){.uri = uri}, false);
        if (fetch.state == RPKI_FETCH_ENDED)
            return fetch;
        rpki_sync_wait(settings->sync, progress);
    }
    return (rpki_fetch_t){.state = RPKI_FETCH_ENDED};
}

bool rpki_fetch_keeps_rrdp(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                           rpki_findings_t *findings)
{
    return !fetch.answered &&
           rpki_mirror_uses_rrdp(settings->mirror, wish.notify, wish.uri, findings->pool);
}

/* rsync skips a file whose size and time are unchanged, and that may be the manifest itself. */
bool rpki_fetch_may_mend(rpki_fetch_t fetch, const rpki_verdict_t *manifest)
{
    return fetch.answered &&
           (rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_FILE_HASH) ||
            rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_FILE_MISSING) ||
            rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_STALE));
}

bool rpki_fetch_try_otherwise(rpki_wish_t *wish)
{
    if (!wish->notify || wish->rrdp_refused)
        return false;
    wish->rrdp_refused = true;
    return true;
}

const rpki_settings_t *rpki_fetch_accept(const rpki_settings_t *settings, rpki_fetch_t fetch,
                                         const char *referrer, rpki_findings_t *findings)
{
    if (!settings->sync)
        return settings;

    rpki_settings_t *later = apr_pmemdup(findings->pool, settings, sizeof *settings);
    if (fetch.split)
        rpki_breach(findings, RPKI_RULE_MIRROR_FETCH,
                    "%s, so this CA's directory is asked for alone", fetch.split);
    if (fetch.failure)
        rpki_breach(findings, fetch.is_local ? RPKI_RULE_MIRROR_FAILURE : RPKI_RULE_MIRROR_FETCH,
                    "%s (named by %s)", fetch.failure, referrer);
    if (!settings->time_is_given)
        later->now = rpki_now();
    return later;
}
