#include "validator/walk/walk.h"

#include "validator/walk/fetch.h"
#include "validator/walk/trust_anchor.h"

typedef struct {
    const rpki_settings_t *settings;
    rpki_owners_t *owners;
    rpki_delegation_t *delegation;
    const rpki_subject_t *anchors[RPKI_MAX_ANCHORS];
    apr_array_header_t *put_off; /* the subjects whose modules are slow to arrive */
    rpki_walk_result_t result;
} walk_t;

static bool has_arrived(const walk_t *walk, const rpki_subject_t *subject)
{
    rpki_sync_t *sync = walk->settings->sync;

    return !sync || rpki_sync_try(sync, subject->authority->repository, subject->first.uri);
}

/* NULL puts the point off, since to wait for it would hold up all that were queued after it. */
static void *read_point(void *context, void *job, const rpki_worker_t *worker)
{
    const walk_t *walk = context;
    const rpki_subject_t *subject = job;

    if (!has_arrived(walk, subject))
        return NULL;

    const char *repository = subject->authority->repository;
    rpki_findings_t fetch = {.policy = &walk->settings->policy, .pool = worker->scratch};
    const rpki_settings_t *settings =
        rpki_fetch(walk->settings, repository, subject->first.uri, &fetch);
    rpki_point_t *point = apr_palloc(worker->results, sizeof *point);

    *point = (rpki_point_t){
        .worker = worker,
        .authority = subject->authority,

        .claimant = subject->first.uri,
        .owners = walk->owners,
        .resources = &subject->first.resources,
        .examiner = {settings,
                     .issuer = rpki_authority_prepare(subject->authority, worker->scratch)},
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

    if (!point) {
        APR_ARRAY_PUSH(walk->put_off, void *) = job;
        return;
    }
    walk->result.points[point->status]++;
    for (size_t i = 0; i < walk->settings->anchors.count; i++) {
        if (walk->anchors[i] == job)
            walk->result.anchor_valid[i] = point->status != RPKI_POINT_FAILED;
    }
    rpki_delegation_add_point(walk->delegation, job, point);
}

/* Waits until some of the points that were put off can be queued again. False if there are none. */
static bool resume(walk_t *walk, rpki_work_queue_t *queue)
{
    void **subjects = (void **)walk->put_off->elts;
    int count = walk->put_off->nelts;

    while (count > 0 && walk->put_off->nelts == count) {
        rpki_sync_totals_t known = rpki_sync_totals(walk->settings->sync);

        apr_array_clear(walk->put_off);
        for (int i = 0; i < count; i++) {
            if (has_arrived(walk, subjects[i]))
                rpki_work_queue_add(queue, subjects[i]);
            else
                subjects[walk->put_off->nelts++] = subjects[i];
        }
        if (walk->put_off->nelts == count)
            rpki_sync_wait(walk->settings->sync, known);
    }
    return count > 0;
}

rpki_walk_result_t rpki_walk(const rpki_settings_t *settings, const rpki_observer_t *observer,
                             apr_pool_t *pool)
{
    const rpki_anchors_t *anchors = &settings->anchors;
    walk_t walk = {.settings = settings,
                   .owners = rpki_owners_create(pool),
                   .put_off = apr_array_make(pool, 0, sizeof(void *))};
    rpki_work_queue_t *queue = rpki_work_queue_create(read_point, finish_point, &walk, pool);

    walk.delegation = rpki_delegation_create(settings, observer, queue, pool);
    for (size_t i = 0; i < anchors->count; i++)
        rpki_trust_anchor_prefetch(&anchors->items[i], settings);
    for (size_t i = 0; i < anchors->count; i++) {
        rpki_verdict_t *anchor = rpki_trust_anchor_examine(&anchors->items[i], settings, pool);

        walk.anchors[i] = rpki_delegation_add_anchor(walk.delegation, anchor, (uint8_t)i);
    }
    do {
        rpki_work_queue_run(queue, settings->jobs);
    } while (resume(&walk, queue) || rpki_delegation_settle(walk.delegation));
    return walk.result;
}
