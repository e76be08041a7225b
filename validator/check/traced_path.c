#include "validator/check/traced_path.h"

#include "lib/base/file.h"
#include "lib/base/text.h"

typedef struct {
    const rpki_partial_walk_t *walk;
    const rpki_settings_t *settings;
    apr_pool_t *pool;
    rpki_traced_path_t path;
    bool only_last_fails; /* or none does */
} tracer_t;

static void add_step(tracer_t *tracer, rpki_path_step_t step)
{
    APR_ARRAY_PUSH(tracer->path.steps, rpki_path_step_t) = step;
    tracer->only_last_fails = tracer->path.valid;
    tracer->path.valid &= step.reached && (step.verdict->valid || step.is_replaced);
}

static void add_sighting(tracer_t *tracer, const rpki_walked_object_t *walked)
{
    add_step(tracer,
             (rpki_path_step_t){walked->verdict, walked->issuer, !walked->issuer, .reached = true});
}

/* Adds a CA's manifest and CRL, but not the object that the path is for, which comes last. */
static void add_point(tracer_t *tracer, const rpki_verdict_t *ca,
                      const rpki_walked_object_t *target)
{
    const rpki_walked_object_t *crl = rpki_partial_walk_crl(tracer->walk, &ca->key_id);
    const rpki_walked_object_t *manifest =
        rpki_partial_walk_step(tracer->walk, ca->authority->manifest, &ca->key_id);

    /* In the draft profile, the manifest's row matters only when it tells that there is no CRL. */
    if (tracer->settings->policy.profile == RPKI_PROFILE_DRAFT && crl)
        manifest = NULL;
    if (target && target->verdict->type == RPKI_OBJECT_CRL)
        return;
    if (manifest && manifest != target)
        add_step(tracer,
                 (rpki_path_step_t){manifest->verdict, manifest->issuer, .reached = true,
                                    .is_replaced = rpki_problem_find(manifest->verdict->problems,
                                                                     RPKI_RULE_CACHE_USED)});
    if (crl)
        add_sighting(tracer, crl);
}

/* Adds the path that leads to an object, and the object. */
static void add_path(tracer_t *tracer, const rpki_walked_object_t *walked,
                     const rpki_chain_t *issuer)
{
    if (issuer) {
        const rpki_walked_object_t *ca =
            rpki_partial_walk_step(tracer->walk, issuer->uri, &issuer->key_id);

        add_path(tracer, ca, issuer->parent);
        add_point(tracer, ca->verdict, walked);
    }
    add_sighting(tracer, &(rpki_walked_object_t){walked->verdict, issuer});
}

/* A file in the mirror, or one that a last good copy holds. */
static bool read_again(const tracer_t *tracer, const rpki_verdict_t *verdict,
                       rpki_bytes_t *contents)
{
    const rpki_cache_t *cache = tracer->settings->cache;
    rpki_findings_t ignored = rpki_findings_ignored(tracer->pool);
    const char *name = rpki_file_name_of(verdict->file);
    const char *path;

    if (!cache || rpki_object_type_by_name(name) != RPKI_OBJECT_MANIFEST)
        return rpki_file_read(verdict->file, RPKI_MAX_OBJECT_SIZE, contents, tracer->pool,
                              &(rpki_error_t){0});

    rpki_copy_t *copy = rpki_copy_open(&cache->copies, name, contents, &ignored);
    if (copy)
        rpki_copy_list(copy);
    return copy &&
           rpki_copy_read(copy, &verdict->hash, contents, &path, RPKI_RULE_CRL_UNUSABLE, &ignored);
}

/* Judges an object that the walk did not use, although all above it is valid. */
static void add_unused(tracer_t *tracer, rpki_examination_t file, const rpki_walked_object_t *ca)
{
    const rpki_walked_object_t *crl_row = rpki_partial_walk_crl(tracer->walk, &ca->verdict->key_id);
    const rpki_authority_t *authority = ca->verdict->authority;
    rpki_examiner_t examiner = {tracer->settings,
                                .issuer = rpki_authority_prepare(authority, tracer->pool)};
    rpki_chain_t *issuer = apr_pcalloc(tracer->pool, sizeof *issuer);
    rpki_findings_t *findings = &file.findings;
    rpki_bytes_t contents;
    rpki_error_t error;
    rpki_object_t crl;

    if (crl_row && read_again(tracer, crl_row->verdict, &contents) &&
        rpki_object_parse(RPKI_OBJECT_CRL, contents, &crl, tracer->pool, &error)) {
        examiner.crl = &crl.crl;
        examiner.crl_uri = crl_row->verdict->uri;
    } else {
        rpki_breach(findings, RPKI_RULE_CRL_UNUSABLE, "the issuer's CRL cannot be read");
    }
    issuer->resources =
        ca->issuer ? rpki_resources_resolve(&ca->verdict->resources, &ca->issuer->resources)
                   : ca->verdict->resources;
    rpki_examination_check(&file, &examiner);
    rpki_path_check_resources(&issuer->resources, &file.object.certificate.resources, findings);
    rpki_breach(findings, RPKI_RULE_MANIFEST_UNLISTED, "the issuer's manifest does not list it");
    if (file.object.type == RPKI_OBJECT_CRL)
        rpki_breach(findings, RPKI_RULE_CRL_SUPERSEDED, "it is not the CRL that the CA publishes");

    /* In the draft profile a certificate need not be published in order to be valid. */
    bool usable =
        findings->policy->profile == RPKI_PROFILE_DRAFT && file.object.type != RPKI_OBJECT_CRL;
    rpki_verdict_t *verdict = usable ? rpki_examination_end(&file, tracer->pool)
                                     : rpki_examination_discard(&file, tracer->pool);
    add_step(tracer, (rpki_path_step_t){verdict, issuer, .reached = true});
}

static void add_orphan(tracer_t *tracer, rpki_examination_t file)
{
    const char *uri = rpki_certificate_uri(&file.object.certificate, RPKI_ACCESS_ISSUER);
    rpki_bytes_t key_id = rpki_object_authority_key_id(&file.object);

    if (!uri && file.object.type != RPKI_OBJECT_CRL)
        rpki_breach(&file.findings, RPKI_RULE_PATH_BROKEN,
                    "it names no issuer, and is not among the trust anchors");
    else
        rpki_breach(&file.findings, RPKI_RULE_PATH_BROKEN,
                    "no trust anchor leads to the issuer's key %.100s%s%s",
                    rpki_hex(key_id, tracer->pool), uri ? ", said to be certified by " : "",
                    uri ? uri : "");
    add_step(tracer,
             (rpki_path_step_t){rpki_examination_discard(&file, tracer->pool), .reached = true});
}

/* A copy, so that one trace leaves no problems behind for the next. */
static rpki_examination_t step_at(const apr_array_header_t *aia_chain, int index)
{
    rpki_examination_t step = APR_ARRAY_IDX(aia_chain, index, rpki_examination_t);
    const rpki_problem_t *problems = step.findings.problems;

    step.findings.problems = NULL;
    step.findings.errors = 0;
    rpki_findings_add(&step.findings, problems);
    return step;
}

/* The walk's verdict on a step, unless it only noted that the file is not listed. */
static const rpki_walked_object_t *find_examined(const tracer_t *tracer,
                                                 const rpki_examination_t *step)
{
    const rpki_walked_object_t *walked = rpki_partial_walk_object(tracer->walk, &step->verdict);

    if (walked && step->verdict.decoded &&
        rpki_problem_find(walked->verdict->problems, RPKI_RULE_MANIFEST_UNLISTED))
        return NULL;
    return walked;
}

/* Adds all down to the lowest step that the walk explains. Returns how many are left below that. */
static int add_known_part(tracer_t *tracer, const apr_array_header_t *aia_chain)
{
    for (int i = 0; i < aia_chain->nelts; i++) {
        rpki_examination_t step = step_at(aia_chain, i);
        const rpki_walked_object_t *itself = find_examined(tracer, &step);
        const rpki_walked_object_t *ca =
            i + 1 < aia_chain->nelts
                ? find_examined(tracer, &APR_ARRAY_IDX(aia_chain, i + 1, rpki_examination_t))
                : NULL;

        if (itself) {
            add_path(tracer, itself, itself->issuer);
            return i;
        }
        if (!ca || !ca->verdict->authority)
            ca = rpki_partial_walk_key(tracer->walk, rpki_object_authority_key_id(&step.object));
        if (!ca || !step.verdict.decoded)
            continue;
        add_path(tracer, ca, ca->issuer);
        if (ca->verdict->valid)
            add_point(tracer, ca->verdict, NULL);
        if (!tracer->path.valid)
            return i + 1;
        add_unused(tracer, step, ca);
        return i;
    }
    add_orphan(tracer, step_at(aia_chain, aia_chain->nelts - 1));
    return aia_chain->nelts - 1;
}

/* Whether the object is invalid on any path that might lead to it. */
static bool fails_by_itself(const tracer_t *tracer)
{
    static const rpki_rule_t rules_of_paths[] = {RPKI_RULE_PATH_OVERCLAIM, RPKI_RULE_PATH_DEPTH,
                                                 RPKI_RULE_PATH_ISSUER, RPKI_RULE_PATH_BROKEN,
                                                 RPKI_RULE_MANIFEST_UNLISTED};
    const apr_array_header_t *steps = tracer->path.steps;
    const rpki_verdict_t *object = APR_ARRAY_IDX(steps, steps->nelts - 1, rpki_path_step_t).verdict;

    for (size_t i = 0; i < RPKI_COUNT(rules_of_paths); i++) {
        if (rpki_problem_find(object->problems, rules_of_paths[i]))
            return false;
    }
    return tracer->only_last_fails;
}

static tracer_t begin_trace(const rpki_partial_walk_t *walk, const rpki_settings_t *settings,
                            apr_pool_t *pool)
{
    return (tracer_t){
        walk, settings, pool,
        .path = {.steps = apr_array_make(pool, 1, sizeof(rpki_path_step_t)), .valid = true}};
}

rpki_traced_path_t rpki_path_trace_walked(const rpki_partial_walk_t *walk,
                                          const rpki_walked_object_t *walked,
                                          const rpki_settings_t *settings, apr_pool_t *pool)
{
    tracer_t tracer = begin_trace(walk, settings, pool);

    add_path(&tracer, walked, walked->issuer);
    tracer.path.conclusive = tracer.path.valid || fails_by_itself(&tracer);
    return tracer.path;
}

rpki_traced_path_t rpki_path_trace(const rpki_partial_walk_t *walk,
                                   const apr_array_header_t *aia_chain,
                                   const rpki_settings_t *settings, apr_pool_t *pool)
{
    tracer_t tracer = begin_trace(walk, settings, pool);

    for (int left = add_known_part(&tracer, aia_chain); left > 0; left--) {
        rpki_examination_t step = step_at(aia_chain, left - 1);

        add_step(&tracer, (rpki_path_step_t){.verdict = rpki_examination_end(&step, pool)});
    }
    tracer.path.conclusive = tracer.path.valid || fails_by_itself(&tracer);
    return tracer.path;
}
