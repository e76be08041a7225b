#include "validator/walk/fetch.h"

#include <errno.h>

#include <apr_strings.h>

#include "lib/base/uri.h"

static bool is_rsync(const char *uri)
{
    return !rpki_rsync_uri_fault(rpki_bytes_from_text(uri));
}

static bool is_https(const char *uri)
{
    return !rpki_https_uri_fault(uri);
}

static void add_uris(const rpki_anchor_t *anchor, bool (*is_wanted)(const char *),
                     rpki_anchor_uris_t *uris)
{
    for (size_t i = 0; i < anchor->uri_count; i++) {
        if (is_wanted(anchor->uris[i]))
            uris->items[uris->count++] = anchor->uris[i];
    }
}

/* RFC 8630 section 4 prefers https. */
rpki_anchor_uris_t rpki_fetch_anchor_sources(const rpki_settings_t *settings,
                                             const rpki_anchor_t *anchor)
{
    rpki_anchor_uris_t uris = {0};

    if (settings->sync && rpki_sync_has_rrdp(settings->sync))
        add_uris(anchor, is_https, &uris);
    /* Without rsync, asking still tells the operator why nothing came. */
    if (settings->sync && (rpki_sync_has_rsync(settings->sync) || uris.count == 0))
        add_uris(anchor, is_rsync, &uris);
    return uris;
}

rpki_anchor_uris_t rpki_fetch_anchor_copies(const rpki_settings_t *settings,
                                            const rpki_anchor_t *anchor, apr_pool_t *pool)
{
    bool has_tried = settings->sync && rpki_sync_has_rrdp(settings->sync);
    rpki_anchor_uris_t uris = {0};

    for (size_t i = 0; i < anchor->uri_count; i++) {
        const char *uri = anchor->uris[i];

        if (is_https(uri) && (has_tried || rpki_mirror_has_anchor(settings->mirror, uri, pool)))
            uris.items[uris.count++] = uri;
    }
    add_uris(anchor, is_rsync, &uris);
    return uris;
}

void rpki_fetch_start(const rpki_settings_t *settings, const rpki_anchor_t *anchor)
{
    rpki_anchor_uris_t sources = rpki_fetch_anchor_sources(settings, anchor);

    for (size_t i = 0; settings->sync && i < anchor->uri_count; i++) {
        if (is_rsync(anchor->uris[i]) || is_https(anchor->uris[i]))
            rpki_sync_note_names(settings->sync, (rpki_wish_t){.uri = anchor->uris[i]});
    }
    if (sources.count > 0)
        rpki_sync_request(settings->sync, (rpki_wish_t){.uri = sources.items[0]}, NULL);
}

rpki_fetch_t rpki_fetch_await(const rpki_settings_t *settings, const char *uri)
{
    rpki_wish_t wish = {.uri = uri};

    for (;;) {
        size_t progress = rpki_sync_progress(settings->sync);

        rpki_sync_request(settings->sync, wish, NULL);

        rpki_fetch_t fetch = rpki_sync_poll(settings->sync, wish, false);
        if (fetch.state == RPKI_FETCH_ENDED)
            return fetch;
        rpki_sync_wait(settings->sync, progress);
    }
}

void rpki_fetch_settle_anchor(const rpki_settings_t *settings, const rpki_anchor_t *anchor,
                              const char *uri, apr_pool_t *pool)
{
    rpki_anchor_uris_t copies = rpki_fetch_anchor_copies(settings, anchor, pool);

    for (size_t i = 0;
         i < copies.count && is_https(copies.items[i]) && !rpki_uri_equal(copies.items[i], uri);
         i++)
        rpki_sync_forget_anchor(settings->sync, copies.items[i], pool);
}

bool rpki_fetch_keeps_rrdp(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                           rpki_findings_t *findings)
{
    apr_pool_t *pool = findings->pool;
    rpki_error_t error;

    if (!rpki_mirror_uses_rrdp(settings->mirror, wish.notify, wish.uri, pool))
        return false;
    if (!fetch.by_rsync || fetch.failure ||
        rpki_mirror_directory(settings->mirror, wish.uri, pool)->cause == ENOENT)
        return true;
    if (rpki_sync_prefer_rsync(settings->sync, wish, pool, &error))
        return false;
    rpki_breach(findings, RPKI_RULE_MIRROR_FAILURE, "%s", error.message);
    return true;
}

/*
 * rsync skips a file whose size and time are unchanged, and that may be the manifest itself. RRDP
 * skips every file that the server has not changed, whatever has become of it here.
 */
static bool suggests_damage(rpki_fetch_t fetch, const rpki_verdict_t *manifest)
{
    if (rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_FILE_HASH) ||
        rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_FILE_MISSING))
        return true;
    return fetch.by_rsync ? rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_STALE) != NULL
                          : !manifest->valid &&
                                !rpki_problem_find(manifest->problems, RPKI_RULE_MANIFEST_STALE);
}

bool rpki_fetch_may_mend(const rpki_settings_t *settings, rpki_wish_t wish, rpki_fetch_t fetch,
                         const rpki_verdict_t *manifest, apr_pool_t *pool)
{
    if (!fetch.answered || !suggests_damage(fetch, manifest))
        return false;
    if (fetch.by_rsync)
        return !wish.again;
    if (!wish.again && !fetch.is_snapshot)
        return !rpki_sync_is_intact(settings->sync, wish, pool);

    /* The fault is the CA's own, which is no reason to check the whole copy on every run. */
    rpki_sync_note_intact(settings->sync, wish, pool);
    return false;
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
    if (fetch.rrdp_failure)
        rpki_breach(findings, RPKI_RULE_MIRROR_FETCH, "%s, so rsync is tried (named by %s)",
                    fetch.rrdp_failure, referrer);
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
