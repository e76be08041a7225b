/* A publication point in the RFC profile: RFC 9286 section 6, step by step. */
#include "validator/point/point.h"

#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"
#include "lib/encoding/integer.h"
#include "validator/point/last_good.h"

/* The outcome for one entry of the manifest. */
typedef struct {
    rpki_verdict_t *verdict;
    rpki_findings_t fetch; /* what went wrong in getting the file, which is the point's problem */
    rpki_stamp_t stamp;
    rpki_period_t steady;
} file_t;

/* One attempt at the point: from the mirror, or from the cache. */
typedef struct {
    const rpki_point_t *point;
    rpki_last_good_t *last;  /* NULL without a cache */
    const rpki_copy_t *copy; /* what is read, or NULL for the mirror */
    rpki_examiner_t examiner;
    rpki_examination_t manifest;
    rpki_examination_t crl;
    const rpki_manifest_entry_t *crl_entry;
    file_t *files;
    rpki_stamp_t manifest_stamp;
    rpki_stamp_t crl_stamp;
} attempt_t;

static const rpki_manifest_t *manifest_of(const attempt_t *attempt)
{
    return &attempt->manifest.object.manifest;
}

static const char *manifest_name(const rpki_point_t *point)
{
    return rpki_file_name_of(point->authority->manifest);
}

static void begin_manifest(attempt_t *attempt)
{
    const rpki_point_t *point = attempt->point;
    apr_pool_t *pool = point->worker->scratch;

    rpki_examination_begin(&attempt->manifest, point->authority->manifest,
                           rpki_directory_path_of(point->directory, manifest_name(point), pool),
                           attempt->examiner.settings, pool);
    attempt->manifest.object.type = RPKI_OBJECT_MANIFEST;
    attempt->manifest.stamp = attempt->last ? &attempt->manifest_stamp : NULL;
}

/* RFC 9286 section 6.2 */
static bool load_manifest(attempt_t *attempt)
{
    const rpki_authority_t *authority = attempt->point->authority;
    rpki_examination_t *manifest = &attempt->manifest;

    begin_manifest(attempt);
    if (!rpki_authority_holds_manifest(authority)) {
        rpki_breach(&manifest->findings, RPKI_RULE_MANIFEST_MISSING,
                    "the manifest is not in %s, the directory of %s", authority->repository,
                    attempt->point->claimant);
        return false;
    }
    return rpki_examination_read(manifest, attempt->point->directory, manifest_name(attempt->point),
                                 RPKI_RULE_MANIFEST_MISSING) &&
           rpki_examination_decode(manifest);
}

static bool load_own_manifest(attempt_t *attempt)
{
    const rpki_point_t *point = attempt->point;
    const rpki_certificate_t *signer = &attempt->manifest.object.certificate;
    const rpki_issuer_t *issuer = &point->examiner.issuer;
    apr_pool_t *pool = point->worker->scratch;
    /* Not the URI, under which each RRDP server may have a file of its own. */
    const char *path = rpki_directory_path_of(point->directory, manifest_name(point), pool);
    const rpki_owner_t *rival = rpki_authority_holds_manifest(point->authority)
                                    ? rpki_owners_recall(point->owners, path, issuer, pool)
                                    : NULL;

    if (!rival) {
        if (!load_manifest(attempt))
            return false;
        rival = rpki_owners_compare(point->owners, path,
                                    &(rpki_owner_t){signer->issuer.der, signer->authority_key_id},
                                    1, issuer, pool);
    }
    if (rival) {
        begin_manifest(attempt);
        rpki_point_disown(point, rival, &attempt->manifest.findings);
    }
    return !rival;
}

static rpki_rule_t rule_of_absence(const attempt_t *attempt, rpki_object_type_t type)
{
    bool yields_nothing = type == RPKI_OBJECT_GHOSTBUSTERS || type == RPKI_OBJECT_UNKNOWN;

    return yields_nothing && rpki_mirror_is_filtered(attempt->examiner.settings->mirror)
               ? RPKI_RULE_MANIFEST_FILE_UNFETCHED
               : RPKI_RULE_MANIFEST_FILE_MISSING;
}

static bool read_file(const attempt_t *attempt, const rpki_manifest_entry_t *entry,
                      rpki_examination_t *file)
{
    rpki_rule_t absent = rule_of_absence(attempt, file->object.type);

    if (!attempt->copy)
        return rpki_examination_read(file, attempt->point->directory, entry->name, absent);
    if (!rpki_copy_read(attempt->copy, &entry->hash, &file->contents, &file->verdict.file, absent,
                        &file->findings))
        return false;
    file->verdict.hash = rpki_sha256(file->contents);
    return true;
}

/* RFC 9286 sections 6.4 and 6.5. Problems in getting the file are added to `fetch`. */
static bool load_file(const attempt_t *attempt, const rpki_manifest_entry_t *entry,
                      rpki_examination_t *file, rpki_stamp_t *stamp, rpki_findings_t *fetch,
                      apr_pool_t *pool)
{
    rpki_point_begin(attempt->point, entry->name, file, pool);
    file->stamp = attempt->last ? stamp : NULL;
    if (!read_file(attempt, entry, file)) {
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
    return true;
}

static void copy_file(const attempt_t *attempt, const rpki_examination_t *file)
{
    if (attempt->last && !attempt->copy)
        rpki_last_good_add(attempt->last, file);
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

    if (!entry || !load_file(attempt, entry, crl, &attempt->crl_stamp, findings, findings->pool)) {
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
    copy_file(attempt, crl);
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
        !load_file(attempt, entry, &file, &outcome->stamp, &outcome->fetch, worker->scratch))
        return;

    bool is_crl = file.object.type == RPKI_OBJECT_CRL;
    if (is_crl)
        rpki_breach(&file.findings, RPKI_RULE_CRL_SUPERSEDED, "the CA's CRL is %s",
                    attempt->crl_entry->name);
    else if (file.object.type != RPKI_OBJECT_UNKNOWN && rpki_examination_decode(&file))
        rpki_examination_check(&file, &attempt->examiner);
    copy_file(attempt, &file);
    outcome->steady = file.steady;
    outcome->verdict = is_crl ? rpki_examination_discard(&file, worker->results)
                              : rpki_examination_end(&file, worker->results);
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
    rpki_work_queue_share(worker, count, examine_file, attempt);
    for (size_t i = 0; i < count; i++)
        rpki_findings_add(&attempt->manifest.findings, attempt->files[i].fetch.problems);
    return attempt->manifest.findings.errors == 0;
}

/* Makes an attempt that has succeeded the point's result. */
static void adopt(rpki_point_t *point, attempt_t *attempt, const rpki_verdict_t *manifest)
{
    apr_pool_t *results = point->worker->results;
    rpki_verdict_t *crl = rpki_examination_end(&attempt->crl, results);

    point->status = attempt->copy ? RPKI_POINT_CACHED : RPKI_POINT_VALID;
    point->expires = manifest->not_after < crl->not_after ? manifest->not_after : crl->not_after;
    point->certificate_uri = apr_pstrdup(
        results, rpki_certificate_uri(&attempt->manifest.object.certificate, RPKI_ACCESS_ISSUER));
    rpki_point_add(point, crl);
    for (size_t i = 0; i < manifest_of(attempt)->entry_count; i++)
        rpki_point_add(point, attempt->files[i].verdict);
}

/* Tries the mirror, and keeps the cache up with it. */
static bool try_mirror(attempt_t *fresh, rpki_grounds_t *grounds)
{
    if (!load_own_manifest(fresh) || !check_manifest(fresh))
        return false;
    if (!fresh->last)
        return examine_files(fresh);
    if (!rpki_last_good_admits(fresh->last, &fresh->manifest))
        return false;
    rpki_last_good_begin(fresh->last, &fresh->manifest, grounds);
    if (!examine_files(fresh))
        return false;
    rpki_last_good_commit(fresh->last, grounds, &fresh->manifest.findings);
    return true;
}

/* Not if a file could not be had, or the manifest's row compares it with a copy that is now gone.
 */
static void remember(const attempt_t *fresh, rpki_grounds_t *grounds)
{
    const rpki_manifest_t *manifest = manifest_of(fresh);
    const rpki_problem_t *problems = fresh->manifest.findings.problems;

    if (!fresh->last->is_current || !fresh->last->packs ||
        rpki_problem_find(problems, RPKI_RULE_MANIFEST_RENAMED) ||
        rpki_problem_find(problems, RPKI_RULE_MANIFEST_REPLAY))
        return;
    grounds->stamps = apr_palloc(fresh->point->worker->scratch,
                                 (1 + manifest->entry_count) * sizeof(rpki_stamp_t));
    grounds->stamps[grounds->count++] = fresh->manifest_stamp;
    grounds->stamps[grounds->count++] = fresh->crl_stamp;
    grounds->steady = rpki_period_overlap(fresh->manifest.steady, fresh->crl.steady);
    for (size_t i = 0; i < manifest->entry_count; i++) {
        const file_t *file = &fresh->files[i];

        if (&manifest->entries[i] == fresh->crl_entry)
            continue;
        if (!file->verdict)
            return;
        grounds->stamps[grounds->count++] = file->stamp;
        grounds->steady = rpki_period_overlap(grounds->steady, file->steady);
    }
    rpki_point_remember(fresh->point, fresh->last->own_name, grounds);
}

/* RFC 9286 section 6.6 */
static void stand_in(rpki_point_t *point, attempt_t *cached, rpki_verdict_t *failed)
{
    apr_pool_t *pool = point->worker->scratch;
    rpki_findings_t note = {.policy = &point->examiner.settings->policy, .pool = pool};

    if (!check_manifest(cached))
        return;
    rpki_copy_list(cached->last->copy);
    if (!examine_files(cached))
        return;
    adopt(point, cached, rpki_examination_end(&cached->manifest, pool));
    rpki_last_good_keep(cached->last);
    rpki_breach(&note, RPKI_RULE_CACHE_USED,
                "the last good copy, with manifest number %s, is used until %s at the latest",
                rpki_integer_decimal(manifest_of(cached)->number, pool),
                rpki_time_format(point->expires, pool));
    rpki_verdict_add(failed, note.problems, point->worker->results);
}

static void fall_back(rpki_point_t *point, rpki_last_good_t *last, rpki_verdict_t *failed)
{
    attempt_t cached = {point, last, last->copy, point->examiner, .manifest = last->manifest};

    point->would_borrow = last->copy && point->notify && !point->may_borrow &&
                          strcmp(last->name, last->own_name) != 0;
    if (last->copy && !point->would_borrow)
        stand_in(point, &cached, failed);

    /* A copy that was needed, and that this machine could not read. */
    const rpki_problem_t *fault =
        rpki_problem_find(cached.manifest.findings.problems, RPKI_RULE_MIRROR_FAILURE);
    if (fault)
        rpki_verdict_add(failed, &(rpki_problem_t){fault->rule, true, fault->message, NULL},
                         point->worker->results);
}

static void examine_point(rpki_point_t *point, rpki_last_good_t *last, rpki_grounds_t *grounds)
{
    apr_pool_t *results = point->worker->results;

    point->examiner.issuer = rpki_authority_prepare(point->authority, point->worker->scratch);

    attempt_t fresh = {point, last, .examiner = point->examiner};
    bool good = try_mirror(&fresh, grounds);
    rpki_verdict_t *manifest = rpki_examination_end(&fresh.manifest, results);

    rpki_point_add(point, manifest);
    if (good) {
        adopt(point, &fresh, manifest);
        grounds->is_alone = rpki_point_report_unlisted(point, manifest_of(&fresh));
        if (last)
            remember(&fresh, grounds);
        return;
    }
    if (last)
        fall_back(point, last, manifest);
    if (fresh.crl_entry && (point->status == RPKI_POINT_FAILED || fresh.crl.findings.errors > 0))
        rpki_point_add(point, rpki_examination_end(&fresh.crl, results));
}

void rpki_point_read_by_manifest(rpki_point_t *point)
{
    if (!point->examiner.settings->cache || !rpki_authority_holds_manifest(point->authority)) {
        examine_point(point, NULL, &(rpki_grounds_t){0});
        return;
    }

    rpki_last_good_t last = rpki_last_good_name(point);
    rpki_grounds_t grounds = rpki_grounds_begin(point);
    if (rpki_point_recall(point, last.own_name, grounds))
        return;
    rpki_last_good_load(&last);
    examine_point(point, &last, &grounds);
    point->copy = last.kept;
}
