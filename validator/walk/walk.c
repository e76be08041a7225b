#include "validator/walk/walk.h"

#include "validator/walk/fetch.h"
#include "validator/walk/trust_anchor.h"

typedef struct {
    const rpki_settings_t *settings;
    rpki_owners_t *owners;
    rpki_delegation_t *delegation;
    const rpki_subject_t *anchors[RPKI_MAX_ANCHORS];
    rpki_walk_result_t result;
} walk_t;

static void *read_point(void *context, void *job, const rpki_worker_t *worker)
{
    const walk_t *walk = context;
    const rpki_subject_t *subject = job;
    const char *repository = subject->authority->repository;
    rpki_findings_t fetch = {.policy = &walk->settings->policy, .pool = worker->scratch};
    const rpki_settings_t *settings = rpki_fetch(walk->settings, repository, &fetch);
    rpki_point_t *point = apr_palloc(worker->results, sizeof *point);

    *point = (rpki_point_t){
        .worker = worker,
        .authority = subject->authority,
        .identity = &subject->identity,
        .claimant = subject->first.uri,
        .owners = walk->owners,
        .resources = &subject->first.resources,
        .examiner = {settings, rpki_authority_prepare(subject->authority, worker->scratch)},
        .directory = rpki_mirror_directory(settings->mirror, repository, worker->scratch),
        .status = RPKI_POINT_FAILED,
        .verdicts = apr_array_make(worker->results, 0, sizeof(rpki_verdict_t *)),
    };
    if (settings->policy.profile == RPKI_PROFILE_DRAFT)
        rpki_point_read_by_directory(point);
    else
        rpki_point_read_by_manifest(point);
    rpki_verdict_add(APR_ARRAY_IDX(point->verdicts, 0, rpki_verdict_t *), fetch.problems,
                     worker->results);
    return point;
}

static void finish_point(void *context, void *job, void *result)
{
    walk_t *walk = context;
    const rpki_point_t *point = result;

    walk->result.points[point->status]++;
    for (size_t i = 0; i < walk->settings->anchors.count; i++) {
        if (walk->anchors[i] == job)
            walk->result.anchor_valid[i] = point->status != RPKI_POINT_FAILED;
    }
    rpki_delegation_add_point(walk->delegation, job, point);
}

rpki_walk_result_t rpki_walk(const rpki_settings_t *settings, const rpki_observer_t *observer,
                             apr_pool_t *pool)
{
    const rpki_anchors_t *anchors = &settings->anchors;
    walk_t walk = {.settings = settings, .owners = rpki_owners_create(pool)};
    rpki_crew_t *crew = rpki_crew_create(read_point, finish_point, &walk, pool);

    walk.delegation = rpki_delegation_create(settings, observer, crew, pool);
    for (size_t i = 0; i < anchors->count; i++)
        rpki_trust_anchor_prefetch(&anchors->items[i], settings);
    for (size_t i = 0; i < anchors->count; i++) {
        rpki_verdict_t *anchor = rpki_trust_anchor_examine(&anchors->items[i], settings, pool);

        walk.anchors[i] = rpki_delegation_add_anchor(walk.delegation, anchor, (uint8_t)i);
    }
    do {
        rpki_crew_run(crew, settings->jobs);
    } while (rpki_delegation_settle(walk.delegation));
    return walk.result;
}
