#include "validator/walk/fetch.h"

#include <apr_strings.h>

void rpki_prefetch(const rpki_settings_t *settings, const char *uri, const char *referrer)
{
    if (settings->sync)
        rpki_sync_request(settings->sync, uri, referrer);
}

const rpki_settings_t *rpki_fetch(const rpki_settings_t *settings, const char *uri,
                                  const char *referrer, rpki_findings_t *findings)
{
    if (!settings->sync)
        return settings;

    const char *failure = rpki_sync_fetch(settings->sync, uri, referrer);
    rpki_settings_t *later = apr_pmemdup(findings->pool, settings, sizeof *settings);
    if (failure)
        rpki_breach(findings, RPKI_RULE_MIRROR_FETCH, "%s", failure);
    if (!settings->time_is_given)
        later->now = rpki_now();
    return later;
}
