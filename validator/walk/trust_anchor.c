#include "validator/walk/trust_anchor.h"

#include <errno.h>

#include "lib/base/file.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/objects/certificate_profile.h"
#include "validator/point/examine.h"
#include "validator/walk/fetch.h"

void rpki_trust_anchor_prefetch(const rpki_anchor_t *anchor, const rpki_settings_t *settings)
{
    rpki_fetch_start(settings, anchor);
}

static rpki_verdict_t *examine_certificate(rpki_examination_t *file, const rpki_anchor_t *anchor,
                                           const rpki_settings_t *settings)
{
    const rpki_certificate_t *certificate = &file->object.certificate;
    rpki_findings_t *findings = &file->findings;

    file->object.type = RPKI_OBJECT_CERTIFICATE;
    if (file->contents.data && rpki_examination_decode(file)) {
        if (anchor->form == RPKI_ANCHOR_LOCATOR &&
            !rpki_bytes_equal(certificate->key.info, anchor->public_key))
            rpki_breach(findings, RPKI_RULE_TA_KEY, "the key %s is not the one in %s",
                        rpki_hex(RPKI_BYTES_OF(certificate->key.id.bytes), findings->pool),
                        anchor->path);
        rpki_path_check_self_signed(certificate, findings);
        rpki_path_check_time(certificate, settings->now, findings);
    }

    rpki_verdict_t *verdict = rpki_examination_end(file, findings->pool);
    verdict->valid &= verdict->authority != NULL; /* --allow may have let that pass */
    return verdict;
}

static rpki_verdict_t *examine_given(rpki_bytes_t certificate, const char *source,
                                     const rpki_anchor_t *anchor, const rpki_settings_t *settings,
                                     apr_pool_t *pool)
{
    rpki_examination_t file;

    rpki_examination_begin(&file, source, source, settings, pool);
    file.contents = certificate;
    file.verdict.hash = rpki_sha256(file.contents);
    return examine_certificate(&file, anchor, settings);
}

static rpki_verdict_t *examine_in(const rpki_directory_t *directory, const char *name,
                                  const char *uri, const rpki_anchor_t *anchor,
                                  const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_examination_t file;

    rpki_examination_begin(&file, uri, rpki_directory_path_of(directory, name, pool), settings,
                           pool);
    rpki_examination_read(&file, directory, name, RPKI_RULE_TA_MISSING);
    return examine_certificate(&file, anchor, settings);
}

/* A valid certificate is better than an invalid one, and that says more than a missing one. */
static rpki_verdict_t *better(rpki_verdict_t *best, rpki_verdict_t *other)
{
    if (!best || (!best->valid && other->valid))
        return other;
    return rpki_problem_find(best->problems, RPKI_RULE_TA_MISSING) &&
                   !rpki_problem_find(other->problems, RPKI_RULE_TA_MISSING)
               ? other
               : best;
}

/* RFC 10097: the later notBefore, then the shorter life, then what was fetched. */
static bool is_superseded(const rpki_verdict_t *fetched, const rpki_verdict_t *cached)
{
    return fetched->not_before != cached->not_before ? fetched->not_before < cached->not_before
                                                     : fetched->not_after > cached->not_after;
}

static void keep(const rpki_verdict_t *fetched, const char *name, const rpki_cache_t *cache,
                 rpki_findings_t *findings)
{
    rpki_bytes_t contents;

    if (!rpki_file_read(fetched->file, RPKI_MAX_OBJECT_SIZE, &contents, findings->pool,
                        &(rpki_error_t){0}))
        return;

    rpki_hash_t hash = rpki_sha256(contents);
    if (!cache->read_only && rpki_hash_equal(&hash, &fetched->hash) &&
        !rpki_cache_replace(cache->anchors, name, contents, findings->pool))
        rpki_cache_cannot_write(cache->anchors, errno, findings);
}

/* Chooses between the mirror's certificate and the last good one, and keeps the cache up. */
static rpki_verdict_t *weigh_against_cache(rpki_verdict_t *fetched, const rpki_anchor_t *anchor,
                                           const rpki_settings_t *settings, rpki_findings_t *notes)
{
    apr_pool_t *pool = notes->pool;
    const char *name = rpki_cache_anchor_name(anchor->public_key, pool);
    rpki_verdict_t *cached =
        examine_in(settings->cache->anchors, name, fetched->uri, anchor, settings, pool);
    const rpki_problem_t *fault = rpki_first_error(fetched->problems);

    if (fetched->valid && !(cached->valid && is_superseded(fetched, cached))) {
        /* A clock that was set back must not make us forget the newer one. */
        bool is_ahead = rpki_problem_find(cached->problems, RPKI_RULE_PATH_PREMATURE) &&
                        !rpki_problem_find(cached->problems, RPKI_RULE_PATH_SIGNATURE);

        if (!is_ahead && !rpki_hash_equal(&fetched->hash, &cached->hash))
            keep(fetched, name, settings->cache, notes);
        return fetched;
    }

    const rpki_verdict_t *unused = cached->valid ? fetched : cached;
    const rpki_problem_t *local = rpki_problem_find(unused->problems, RPKI_RULE_MIRROR_FAILURE);
    if (local)
        rpki_breach(notes, RPKI_RULE_MIRROR_FAILURE, "%s", local->message);
    if (!cached->valid)
        return fetched;
    if (fetched->valid)
        rpki_breach(
            notes, RPKI_RULE_TA_SUPERSEDED,
            "the certificate in the mirror, valid from %s to %s, is older than the one in "
            "the cache, valid from %s to %s, which is used",
            rpki_time_format(fetched->not_before, pool), rpki_time_format(fetched->not_after, pool),
            rpki_time_format(cached->not_before, pool), rpki_time_format(cached->not_after, pool));
    else
        rpki_breach(notes, RPKI_RULE_CACHE_USED,
                    "%s; the last good certificate is used until %s at the latest",
                    fault ? fault->message : "the certificate names no repository",
                    rpki_time_format(cached->not_after, pool));
    return cached;
}

static rpki_verdict_t *examine_copy(const char *uri, const rpki_anchor_t *anchor,
                                    const rpki_settings_t *settings, apr_pool_t *pool)
{
    const char *name;
    const rpki_directory_t *directory =
        rpki_mirror_locate_anchor(settings->mirror, uri, &name, pool);

    return examine_in(directory, name, uri, anchor, settings, pool);
}

/* What an https URI gave replaces its copy only if it is valid. */
static rpki_verdict_t *examine_download(rpki_bytes_t certificate, const char *uri,
                                        const rpki_anchor_t *anchor,
                                        const rpki_settings_t *settings, rpki_findings_t *notes)
{
    rpki_verdict_t *verdict = examine_given(certificate, uri, anchor, settings, notes->pool);
    const rpki_problem_t *fault = rpki_first_error(verdict->problems);
    rpki_error_t error;

    if (!verdict->valid)
        rpki_breach(notes, RPKI_RULE_MIRROR_FETCH, "the certificate at %s is not kept: %s", uri,
                    fault ? fault->message : "it names no repository");
    else if (rpki_sync_keep_anchor(settings->sync, uri, certificate, notes->pool, &error))
        return examine_copy(uri, anchor, settings, notes->pool);
    else
        rpki_breach(notes, RPKI_RULE_MIRROR_FAILURE, "%s", error.message);
    return verdict;
}

/* RFC 8630 section 3: each URI in turn, until one gives a valid certificate. Then what they once
 * gave. */
static rpki_verdict_t *examine_located(const rpki_anchor_t *anchor, const rpki_settings_t *settings,
                                       apr_pool_t *pool)
{
    const rpki_directory_t *own =
        rpki_mirror_anchor_directory(settings->mirror, anchor->name, pool);
    rpki_findings_t fetches = {.policy = &settings->policy, .pool = pool};
    rpki_findings_t ignored = rpki_findings_ignored(pool);
    rpki_verdict_t *best = NULL;

    rpki_anchor_uris_t uris = rpki_fetch_anchor_sources(settings, anchor);
    for (size_t i = 0; i < uris.count && !(best && best->valid); i++) {
        rpki_fetch_t fetch = rpki_fetch_await(settings, uris.items[i]);

        settings = rpki_fetch_accept(settings, fetch, anchor->path, &fetches);
        if (!fetch.answered)
            continue;

        rpki_verdict_t *fetched =
            fetch.by_rsync
                ? examine_copy(uris.items[i], anchor, settings, pool)
                : examine_download(fetch.certificate, uris.items[i], anchor, settings, &fetches);
        if (fetched->valid)
            rpki_fetch_settle_anchor(settings, anchor, uris.items[i], pool);
        best = better(best, fetched);
    }
    uris = rpki_fetch_anchor_copies(settings, anchor, pool);
    for (size_t i = 0; i < uris.count && !(best && best->valid); i++)
        best = better(best, examine_copy(uris.items[i], anchor, settings, pool));
    best = better(best, examine_in(own, rpki_file_name_of(anchor->uris[0]), anchor->uris[0], anchor,
                                   settings, pool));
    for (size_t i = 1; i < anchor->uri_count; i++)
        best = better(best, examine_in(own, rpki_file_name_of(anchor->uris[i]), anchor->uris[i],
                                       anchor, settings, pool));
    if (settings->cache)
        best = weigh_against_cache(best, anchor, settings, &fetches);
    rpki_verdict_note(best, fetches.problems, pool);
    best->key_id = rpki_public_key_decode(anchor->public_key, &ignored).id;
    return best;
}

static rpki_verdict_t *examine_information(const rpki_anchor_t *anchor,
                                           const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_findings_t findings = {.policy = &settings->policy, .pool = pool};
    rpki_authority_t authority = {
        anchor->subject, anchor->public_key, rpki_uri_normalise(anchor->repository, pool),
        .manifest = anchor->manifest ? rpki_uri_normalise(anchor->manifest, pool) : NULL};

    rpki_breach(&findings, RPKI_RULE_TA_FORM,
                "a name, a key and resources are a trust anchor only under --profile draft");

    rpki_public_key_t key = rpki_public_key_decode(anchor->public_key, &findings);
    rpki_rsa_key_inspect(&key, &findings);
    if (rpki_resources_inherit(&anchor->resources))
        rpki_breach(&findings, RPKI_RULE_TA_INHERIT, "a trust anchor has nothing to inherit from");
    return rpki_verdict_copy(&(rpki_verdict_t){.uri = anchor->path,
                                               .file = anchor->path,
                                               .type = RPKI_OBJECT_CERTIFICATE,
                                               .valid = findings.errors == 0,
                                               .decoded = true,
                                               .problems = findings.problems,
                                               .key_id = key.id,
                                               .not_after = RPKI_END_OF_TIME,
                                               .resources = anchor->resources,
                                               .authority = &authority},
                             pool);
}

static rpki_verdict_t *report_unreadable(const rpki_anchor_t *anchor,
                                         const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_examination_t file;

    rpki_examination_begin(&file, anchor->path, anchor->path, settings, pool);
    file.object.type = RPKI_OBJECT_CERTIFICATE;
    rpki_breach(&file.findings, RPKI_RULE_TA_MISSING, "%s", anchor->fault);
    return rpki_examination_end(&file, pool);
}

rpki_verdict_t *rpki_trust_anchor_examine(const rpki_anchor_t *anchor,
                                          const rpki_settings_t *settings, apr_pool_t *pool)
{
    switch (anchor->form) {
    case RPKI_ANCHOR_LOCATOR:
        return examine_located(anchor, settings, pool);
    case RPKI_ANCHOR_CERTIFICATE:
        return examine_given(anchor->certificate, anchor->path, anchor, settings, pool);
    case RPKI_ANCHOR_UNREADABLE:
        return report_unreadable(anchor, settings, pool);
    default:
        return examine_information(anchor, settings, pool);
    }
}
