/* A publication point in the RFC profile: RFC 9286 section 6, step by step. */
#include "validator/walk/point.h"

#include <apr_strings.h>

#include "lib/integer.h"
#include "lib/text.h"
#include "validator/mirror/cache.h"

/* The outcome for one entry of the manifest. */
typedef struct {
    rpki_verdict_t *verdict;
    rpki_findings_t fetch; /* what went wrong in getting the file, which is the point's problem */
} file_t;

/* One attempt at the point: from the mirror, or from the cache. */
typedef struct {
    const rpki_point_t *point;
    const rpki_directory_t *source;
    bool from_cache;
    const rpki_directory_t *copy; /* where good files are kept, or NULL */
    rpki_examiner_t examiner;
    rpki_examination_t manifest;
    rpki_examination_t crl;
    const rpki_manifest_entry_t *crl_entry;
    file_t *files;
} attempt_t;

static const rpki_manifest_t *manifest_of(const attempt_t *attempt)
{
    return &attempt->manifest.object.manifest;
}

/* Begins, or begins again, and returns the name of the file to read. */
static const char *begin_manifest(attempt_t *attempt)
{
    const char *uri = attempt->point->authority->manifest;
    const char *name = attempt->from_cache ? RPKI_CACHED_MANIFEST : rpki_file_name_of(uri);
    apr_pool_t *pool = attempt->point->worker->scratch;

    rpki_examination_begin(&attempt->manifest, uri,
                           rpki_directory_path_of(attempt->source, name, pool),
                           attempt->examiner.settings, pool);
    attempt->manifest.object.type = RPKI_OBJECT_MANIFEST;
    return name;
}

/* RFC 9286 section 6.2 */
static bool load_manifest(attempt_t *attempt)
{
    const rpki_authority_t *authority = attempt->point->authority;
    const char *name = begin_manifest(attempt);
    rpki_examination_t *manifest = &attempt->manifest;

    if (!rpki_authority_holds_manifest(authority)) {
        rpki_breach(&manifest->findings, RPKI_RULE_MANIFEST_MISSING,
                    "the manifest is not in %s, the directory of %s", authority->repository,
                    attempt->point->claimant);
        return false;
    }
    return rpki_examination_read(manifest, attempt->source, name, RPKI_RULE_MANIFEST_MISSING) &&
           rpki_examination_decode(manifest);
}

static bool load_own_manifest(attempt_t *attempt)
{
    const rpki_point_t *point = attempt->point;
    const rpki_certificate_t *signer = &attempt->manifest.object.certificate;
    const rpki_issuer_t *issuer = &point->examiner.issuer;
    const char *uri = point->authority->manifest;
    apr_pool_t *pool = point->worker->scratch;
    const rpki_owner_t *rival = rpki_authority_holds_manifest(point->authority)
                                    ? rpki_owners_recall(point->owners, uri, issuer, pool)
                                    : NULL;

    if (!rival) {
        if (!load_manifest(attempt))
            return false;
        rival = rpki_owners_compare(point->owners, uri,
                                    &(rpki_owner_t){signer->issuer.der, signer->authority_key_id},
                                    1, issuer, pool);
    }
    if (rival) {
        begin_manifest(attempt);
        rpki_point_disown(point, rival, &attempt->manifest.findings);
    }
    return !rival;
}

/* A copy that was damaged on disk must not be able to refuse the manifest that would mend it. */
static bool is_intact(const attempt_t *cached)
{
    rpki_findings_t findings = {.policy = &cached->examiner.settings->policy,
                                .pool = cached->point->worker->scratch};

    rpki_object_verify(&cached->manifest.object, &cached->examiner.issuer, &findings);
    return findings.errors + cached->manifest.findings.errors == 0;
}

/* RFC 9286 section 4.2.1 */
static bool check_succession(attempt_t *attempt, const attempt_t *cached)
{
    const rpki_manifest_t *new = manifest_of(attempt);
    const rpki_manifest_t *old = manifest_of(cached);
    rpki_findings_t *findings = &attempt->manifest.findings;

    if (rpki_integer_compare(new->number, old->number) <= 0)
        rpki_breach(findings, RPKI_RULE_MANIFEST_REPLAY,
                    "the manifest number went from %s to %s: a replay, or the CA rolled it back",
                    rpki_integer_decimal(old->number, findings->pool),
                    rpki_integer_decimal(new->number, findings->pool));
    else if (new->this_update <= old->this_update)
        rpki_breach(findings, RPKI_RULE_MANIFEST_REPLAY,
                    "thisUpdate went from %s to %s: a replay, or the CA's clock went back",
                    rpki_time_format(old->this_update, findings->pool),
                    rpki_time_format(new->this_update, findings->pool));
    return findings->errors == 0;
}

static rpki_rule_t rule_of_absence(const attempt_t *attempt, rpki_object_type_t type)
{
    bool yields_nothing = type == RPKI_OBJECT_GHOSTBUSTERS || type == RPKI_OBJECT_UNKNOWN;

    return yields_nothing && rpki_mirror_is_filtered(attempt->examiner.settings->mirror)
               ? RPKI_RULE_MANIFEST_FILE_UNFETCHED
               : RPKI_RULE_MANIFEST_FILE_MISSING;
}

/* RFC 9286 sections 6.4 and 6.5. Problems in getting the file are added to `fetch`. */
static bool load_file(const attempt_t *attempt, const rpki_manifest_entry_t *entry,
                      rpki_examination_t *file, rpki_findings_t *fetch, apr_pool_t *pool)
{
    const char *name = attempt->from_cache ? rpki_cache_file_name(&entry->hash, pool) : entry->name;

    rpki_point_begin(attempt->point, entry->name, file, pool);
    if (attempt->from_cache)
        file->verdict.file = rpki_directory_path_of(attempt->source, name, pool);
    if (!rpki_examination_read(file, attempt->source, name,
                               rule_of_absence(attempt, file->object.type))) {
        rpki_findings_add(fetch, file->findings.problems);
        return false;
    }
    if (!rpki_hash_equal(&file->verdict.hash, &entry->hash)) {
        rpki_breach(fetch, RPKI_RULE_MANIFEST_FILE_HASH,
                    "%s has the SHA-256 %s, but is listed with %s", entry->name,
                    rpki_hex(RPKI_BYTES_OF(file->verdict.hash.bytes), pool),
                    rpki_hex(RPKI_BYTES_OF(entry->hash.bytes), pool));
        return false;
    }
    if (attempt->copy)
        rpki_cache_add_file(attempt->copy, &entry->hash, file->contents, fetch);
    return true;
}

/* RFC 9829 section 2: the one that the manifest's certificate names. Failing that, the first. */
static const rpki_manifest_entry_t *find_crl(const attempt_t *attempt)
{
    const rpki_manifest_t *manifest = manifest_of(attempt);
    const char *uri = rpki_certificate_uri(&attempt->manifest.object.certificate, RPKI_ACCESS_CRL);
    const rpki_manifest_entry_t *named =
        uri ? rpki_manifest_find(manifest, rpki_file_name_of(uri)) : NULL;

    if (named && rpki_object_type_by_name(named->name) == RPKI_OBJECT_CRL)
        return named;
    for (size_t i = 0; i < manifest->entry_count; i++) {
        if (rpki_object_type_by_name(manifest->entries[i].name) == RPKI_OBJECT_CRL)
            return &manifest->entries[i];
    }
    return NULL;
}

static bool load_crl(attempt_t *attempt)
{
    rpki_findings_t *findings = &attempt->manifest.findings;
    rpki_examination_t *crl = &attempt->crl;
    const rpki_manifest_entry_t *entry = find_crl(attempt);

    if (!entry || !load_file(attempt, entry, crl, findings, findings->pool)) {
        rpki_breach(findings, RPKI_RULE_CRL_UNUSABLE, "%s",
                    entry ? "the CRL that the manifest lists is not in the mirror"
                          : "the manifest lists no CRL");
        return false;
    }
    attempt->crl_entry = entry;
    if (!rpki_examination_decode(crl) || !rpki_examination_check(crl, &attempt->examiner)) {
        rpki_breach(findings, RPKI_RULE_CRL_UNUSABLE, "%s is invalid: %s", entry->name,
                    rpki_first_error(crl->findings.problems)->message);
        return false;
    }
    attempt->examiner.crl = &crl->object.crl;
    attempt->examiner.crl_uri = crl->verdict.uri;
    rpki_path_check_revocation(&attempt->manifest.object.certificate, &crl->object.crl,
                               crl->verdict.uri, findings);
    return findings->errors == 0;
}

static void examine_file(void *context, size_t index, const rpki_worker_t *worker)
{
    const attempt_t *attempt = context;
    const rpki_manifest_entry_t *entry = &manifest_of(attempt)->entries[index];
    file_t *outcome = &attempt->files[index];
    rpki_examination_t file;

    *outcome =
        (file_t){.fetch = {.policy = &attempt->examiner.settings->policy, .pool = worker->results}};
    if (entry == attempt->crl_entry ||
        !load_file(attempt, entry, &file, &outcome->fetch, worker->scratch))
        return;
    if (file.object.type == RPKI_OBJECT_CRL) {
        rpki_breach(&file.findings, RPKI_RULE_CRL_SUPERSEDED, "the CA's CRL is %s",
                    attempt->crl_entry->name);
        outcome->verdict = rpki_examination_discard(&file, worker->results);
        return;
    }
    if (file.object.type != RPKI_OBJECT_UNKNOWN && rpki_examination_decode(&file))
        rpki_examination_check(&file, &attempt->examiner);
    outcome->verdict = rpki_examination_end(&file, worker->results);
}

static bool check_manifest(attempt_t *attempt)
{
    rpki_examination_t *manifest = &attempt->manifest;

    rpki_path_check_resources(attempt->point->resources, &manifest->object.certificate.resources,
                              &manifest->findings);
    return rpki_examination_check(manifest, &attempt->examiner);
}

static bool examine_files(attempt_t *attempt)
{
    const rpki_worker_t *worker = attempt->point->worker;
    size_t count = manifest_of(attempt)->entry_count;

    if (!load_crl(attempt))
        return false;
    attempt->files = apr_palloc(worker->scratch, count * sizeof *attempt->files);
    rpki_crew_share(worker, count, examine_file, attempt);
    for (size_t i = 0; i < count; i++)
        rpki_findings_add(&attempt->manifest.findings, attempt->files[i].fetch.problems);
    return attempt->manifest.findings.errors == 0;
}

/* Makes an attempt that has succeeded the point's result. */
static void adopt(rpki_point_t *point, attempt_t *attempt, const rpki_verdict_t *manifest)
{
    apr_pool_t *results = point->worker->results;
    rpki_verdict_t *crl = rpki_examination_end(&attempt->crl, results);

    point->status = attempt->from_cache ? RPKI_POINT_CACHED : RPKI_POINT_VALID;
    point->expires = manifest->not_after < crl->not_after ? manifest->not_after : crl->not_after;
    point->certificate_uri = apr_pstrdup(
        results, rpki_certificate_uri(&attempt->manifest.object.certificate, RPKI_ACCESS_ISSUER));
    rpki_point_add(point, crl);
    for (size_t i = 0; i < manifest_of(attempt)->entry_count; i++)
        rpki_point_add(point, attempt->files[i].verdict);
}

/* Tries the mirror, and keeps the cache's copy up with it. `cached` is NULL if there is none. */
static bool try_mirror(attempt_t *fresh, const attempt_t *cached)
{
    const rpki_point_t *point = fresh->point;
    const rpki_directory_t *cache = point->examiner.settings->cache;
    rpki_examination_t *manifest = &fresh->manifest;
    apr_pool_t *pool = point->worker->scratch;

    if (!load_own_manifest(fresh) || !check_manifest(fresh))
        return false;
    if (!cache)
        return examine_files(fresh);

    bool changed = !cached || !rpki_bytes_equal(manifest->contents, cached->manifest.contents);
    if (cached && changed && is_intact(cached) && !check_succession(fresh, cached))
        return false;
    fresh->copy = rpki_cache_copy(cache, point->identity, true, pool);

    bool good = examine_files(fresh);
    bool whole =
        good && !rpki_problem_find(manifest->findings.problems, RPKI_RULE_CACHE_UNWRITABLE);
    if (whole && !changed)
        rpki_cache_touch(fresh->copy);
    else if (whole &&
             rpki_cache_replace_manifest(fresh->copy, manifest->contents, &manifest->findings))
        rpki_cache_tidy(fresh->copy, manifest_of(fresh), pool);
    else if (cached)
        rpki_cache_tidy(fresh->copy, manifest_of(cached), pool);
    return good;
}

/* RFC 9286 section 6.6 */
static void fall_back(rpki_point_t *point, attempt_t *cached, rpki_verdict_t *failed)
{
    apr_pool_t *pool = point->worker->scratch;
    rpki_findings_t note = {.policy = &point->examiner.settings->policy, .pool = pool};

    if (!check_manifest(cached) || !examine_files(cached))
        return;
    adopt(point, cached, rpki_examination_end(&cached->manifest, pool));
    rpki_cache_touch(cached->source);
    rpki_breach(&note, RPKI_RULE_CACHE_USED,
                "the last good copy, with manifest number %s, is used until %s at the latest",
                rpki_integer_decimal(manifest_of(cached)->number, pool),
                rpki_time_format(point->expires, pool));
    rpki_verdict_add(failed, note.problems, point->worker->results);
}

void rpki_point_read_by_manifest(rpki_point_t *point)
{
    const rpki_directory_t *cache = point->examiner.settings->cache;
    const rpki_worker_t *worker = point->worker;
    attempt_t fresh = {point, point->directory, .examiner = point->examiner};
    attempt_t cached = {point, .from_cache = true, .examiner = point->examiner};

    if (cache)
        cached.source = rpki_cache_copy(cache, point->identity, false, worker->scratch);

    bool has_copy = cache && load_manifest(&cached);
    bool good = try_mirror(&fresh, has_copy ? &cached : NULL);
    rpki_verdict_t *manifest = rpki_examination_end(&fresh.manifest, worker->results);

    rpki_point_add(point, manifest);
    if (good) {
        adopt(point, &fresh, manifest);
        rpki_point_report_unlisted(point, manifest_of(&fresh));
        return;
    }
    if (has_copy)
        fall_back(point, &cached, manifest);
    if (fresh.crl_entry && (point->status == RPKI_POINT_FAILED || fresh.crl.findings.errors > 0))
        rpki_point_add(point, rpki_examination_end(&fresh.crl, worker->results));
}
