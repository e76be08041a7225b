#include "validator/walk/trust_anchor.h"

#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/objects/certificate_profile.h"
#include "validator/walk/examine.h"
#include "validator/walk/fetch.h"

static bool is_usable(const char *uri)
{
    return !rpki_rsync_uri_fault(rpki_bytes_from_text(uri));
}

void rpki_trust_anchor_prefetch(const rpki_anchor_t *anchor, const rpki_settings_t *settings)
{
    for (size_t i = 0; i < anchor->uri_count; i++) {
        if (is_usable(anchor->uris[i])) {
            rpki_prefetch(settings, anchor->uris[i], NULL);
            return;
        }
    }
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

static rpki_verdict_t *examine_given(const rpki_anchor_t *anchor, const rpki_settings_t *settings,
                                     apr_pool_t *pool)
{
    rpki_examination_t file;

    rpki_examination_begin(&file, anchor->path, anchor->path, settings, pool);
    file.contents = anchor->certificate;
    file.verdict.hash = rpki_sha256(file.contents);
    return examine_certificate(&file, anchor, settings);
}

static rpki_verdict_t *examine_in(const rpki_directory_t *directory, const char *uri,
                                  const rpki_anchor_t *anchor, const rpki_settings_t *settings,
                                  apr_pool_t *pool)
{
    const char *name = rpki_file_name_of(uri);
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

/* RFC 8630 section 3: each URI in turn, until one gives a valid certificate. */
static rpki_verdict_t *examine_located(const rpki_anchor_t *anchor, const rpki_settings_t *settings,
                                       apr_pool_t *pool)
{
    const rpki_directory_t *own =
        rpki_mirror_anchor_directory(settings->mirror, anchor->name, pool);
    rpki_findings_t fetches = {.policy = &settings->policy, .pool = pool};
    rpki_findings_t ignored = rpki_findings_ignored(pool);
    rpki_verdict_t *best = NULL;

    for (size_t i = 0; i < anchor->uri_count && !(best && best->valid); i++) {
        const char *uri = anchor->uris[i];

        if (!is_usable(uri))
            continue;
        settings = rpki_fetch(settings, uri, NULL, &fetches);
        best = better(best, examine_in(rpki_mirror_directory(settings->mirror, uri, pool), uri,
                                       anchor, settings, pool));
    }
    best = better(best, examine_in(own, anchor->uris[0], anchor, settings, pool));
    for (size_t i = 1; i < anchor->uri_count; i++)
        best = better(best, examine_in(own, anchor->uris[i], anchor, settings, pool));
    rpki_verdict_add(best, fetches.problems, pool);
    best->key_id = rpki_public_key_decode(anchor->public_key, &ignored).id;
    return best;
}

static rpki_verdict_t *examine_information(const rpki_anchor_t *anchor,
                                           const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_findings_t findings = {.policy = &settings->policy, .pool = pool};
    rpki_authority_t authority = {anchor->subject, anchor->public_key, anchor->repository,
                                  anchor->manifest};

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

rpki_verdict_t *rpki_trust_anchor_examine(const rpki_anchor_t *anchor,
                                          const rpki_settings_t *settings, apr_pool_t *pool)
{
    switch (anchor->form) {
    case RPKI_ANCHOR_LOCATOR:
        return examine_located(anchor, settings, pool);
    case RPKI_ANCHOR_CERTIFICATE:
        return examine_given(anchor, settings, pool);
    default:
        return examine_information(anchor, settings, pool);
    }
}
