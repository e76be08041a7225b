#include "validator/walk/fetch.h"

void rpki_prefetch(const rpki_settings_t *settings, const char *uri)
{
    if (settings->sync)
        rpki_sync_request(settings->sync, uri);
}

void rpki_fetch(const rpki_settings_t *settings, const char *uri, rpki_findings_t *findings)
{
    const char *failure = settings->sync ? rpki_sync_fetch(settings->sync, uri) : NULL;

    if (failure)
        rpki_breach(findings, RPKI_RULE_MIRROR_FETCH, "%s", failure);
}
