#include "ca/publishing/publish.h"

#include <string.h>

#include <apr_time.h>

#include "ca/issuing/products.h"
#include "ca/publishing/manifests.h"
#include "ca/publishing/rsync_tree.h"
#include "ca/state/ca_internal.h"
#include "ca/state/transaction.h"

/* In microseconds: time() may lag the finer clocks by a tick. */
enum {
    CLOCK_GRAIN = 20000
};

typedef struct {
    rpki_class_t class; /* without keys, for the root */
    rpki_point_t point;
    bool due; /* otherwise its directory is carried over as it is */
    apr_array_header_t *listings;
    rpki_bytes_t *contents; /* for each listing; absent if the current tree has it */
    rpki_pending_manifest_t *manifests[RPKI_KEY_STAGES];
} point_plan_t;

typedef struct {
    rpki_ca_t *ca;
    bool rewrite;
    bool distrust_tree;
    bool has_waited;
    rpki_published_t *published;
    rpki_deferred_t *deferred;

    rpki_authority_t authority;
    apr_array_header_t *points; /* of point_plan_t, the root first */
    rpki_deferred_t without_keys;
    apr_interval_time_t wait; /* if positive, nothing was reserved, and this must pass first */
    const char *tree;
} publication_t;

static point_plan_t *point_at(const publication_t *publication, int index)
{
    return &APR_ARRAY_IDX(publication->points, index, point_plan_t);
}

static bool is_certified(const rpki_class_t *class, rpki_stage_t stage)
{
    return class->keys[stage].certificate.data != NULL;
}

static EVP_PKEY *private_key(const rpki_ca_t *ca, const rpki_class_t *class, rpki_stage_t stage)
{
    return is_certified(class, stage) ? rpki_keyring_find(ca->keyring, &class->keys[stage].id)
                                      : NULL;
}

/* A staged key has signed no product, so its last manifest and CRL can stand until it is loaded. */
static bool can_sign(const rpki_tx_t *tx, const rpki_class_t *class)
{
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        if (stage != RPKI_KEY_STAGED && is_certified(class, stage) &&
            !rpki_keyring_require(tx->ca->keyring, &class->keys[stage].id, tx->pool, tx->error))
            return false;
    }
    return true;
}

static bool is_due(const rpki_tx_t *tx, const point_plan_t *plan)
{
    const rpki_class_t *class = &plan->class;
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        bool counts = stage == RPKI_KEY_STAGED ? private_key(tx->ca, class, stage) != NULL
                                               : is_certified(class, stage);
        if (counts && rpki_manifest_is_due(tx, &class->keys[stage].id))
            return true;
    }
    return plan->point.changed_batch > plan->point.published_batch;
}

static void consider_point(const rpki_tx_t *tx, publication_t *publication,
                           const rpki_class_t *class)
{
    point_plan_t *plan = apr_array_push(publication->points);
    *plan = (point_plan_t){.class = *class, .point.name = class->name};
    rpki_point_t *point = &plan->point;
    rpki_load(tx, point);
    if (publication->distrust_tree && (point->published_batch > 0 || point->changed_batch == 0)) {
        point->published_batch = 0;
        point->changed_batch = point->sealed_batch + 1;
        rpki_save(tx, point);
    }
    plan->due = is_due(tx, plan);
    if (plan->due && !can_sign(tx, class)) {
        rpki_defer(&publication->without_keys, tx->error);
        plan->due = false;
    }
}

static void gather_files(const rpki_tx_t *tx, point_plan_t *plan)
{
    bool is_root = strcmp(plan->point.name, RPKI_ROOT_POINT) == 0;
    rpki_listing_t listing;
    plan->listings = apr_array_make(tx->pool, 1, sizeof listing);
    rpki_scan_t scan = rpki_scan(tx, &listing, rpki_under(plan->point.name));
    while (rpki_next(tx, &scan, &listing)) {
        /* What a destroyed key signed stays in the store until upkeep has come by. */
        if (is_root || rpki_class_stage_of(&plan->class, &listing.issuer) != RPKI_KEY_STAGES)
            APR_ARRAY_PUSH(plan->listings, rpki_listing_t) = listing;
    }
    plan->contents = apr_pcalloc(tx->pool, (size_t)plan->listings->nelts * sizeof *plan->contents);
    for (int i = 0; i < plan->listings->nelts; i++) {
        listing = APR_ARRAY_IDX(plan->listings, i, rpki_listing_t);
        if (listing.batch > plan->point.published_batch)
            plan->contents[i] = rpki_product_get(tx, listing.point, listing.name);
    }
}

/* The point counts as changed until it is confirmed, so a crash leaves it due. */
static bool seal_point(const rpki_tx_t *tx, const publication_t *publication, point_plan_t *plan)
{
    plan->point.changed_batch = ++plan->point.sealed_batch;
    rpki_save(tx, &plan->point);
    gather_files(tx, plan);
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        if (!private_key(tx->ca, &plan->class, stage))
            continue;
        plan->manifests[stage] = apr_palloc(tx->pool, sizeof(rpki_pending_manifest_t));
        if (!rpki_manifest_reserve(tx, &plan->class.keys[stage].id, plan->listings,
                                   publication->rewrite, plan->manifests[stage]))
            return false;
    }
    return true;
}

/* Published beside its issuer's smaller certificate, a child's would be wholly invalid. */
static bool awaits_shrinking(const rpki_tx_t *tx)
{
    rpki_review_t review;
    rpki_scan_t scan = rpki_scan(tx, &review, RPKI_ALL);
    return rpki_next(tx, &scan, &review) && review.due == RPKI_REVIEW_OVERCLAIM;
}

static bool is_anything_due(const publication_t *publication)
{
    for (int i = 0; i < publication->points->nelts; i++) {
        if (point_at(publication, i)->due)
            return true;
    }
    return false;
}

static apr_interval_time_t time_until_next_second(const rpki_tx_t *tx)
{
    rpki_time_t ready_at = 0;
    rpki_series_t series;
    rpki_scan_t scan = rpki_scan(tx, &series, RPKI_ALL);
    while (rpki_next(tx, &scan, &series)) {
        rpki_time_t next = series.reserved.this_update + 1;
        if (next > ready_at && next <= tx->now + RPKI_MANIFEST_LEAD)
            ready_at = next;
    }
    apr_interval_time_t wait = apr_time_from_sec(ready_at) + CLOCK_GRAIN - apr_time_now();
    /* The second may have turned since the transaction read the clock. */
    return wait <= 0 && ready_at > tx->now ? 1 : wait;
}

/* One transaction, so that every manifest and CRL in the tree tells of the same moment. */
static bool take_snapshot(const rpki_tx_t *tx, void *context)
{
    publication_t *publication = context;
    publication->authority = tx->authority;
    publication->points = apr_array_make(tx->pool, 2, sizeof(point_plan_t));
    publication->without_keys.count = 0;
    publication->wait = 0;

    /* Work that was deferred may wait for long, and must not stop all publication. */
    if (publication->deferred->count == 0 && awaits_shrinking(tx))
        return true;

    rpki_point_t root = {.name = RPKI_ROOT_POINT};
    rpki_load(tx, &root);
    const char *current = rpki_tree_current(tx->ca->publish_directory, tx->pool);
    publication->distrust_tree |= !current || !root.tree || strcmp(current, root.tree) != 0;

    rpki_class_t class = {.name = RPKI_ROOT_POINT};
    consider_point(tx, publication, &class);
    rpki_scan_t scan = rpki_scan(tx, &class, RPKI_ALL);
    while (rpki_next(tx, &scan, &class)) {
        if (is_certified(&class, RPKI_KEY_ACTIVE))
            consider_point(tx, publication, &class);
    }
    if (!is_anything_due(publication))
        return true;
    publication->wait = publication->has_waited ? 0 : time_until_next_second(tx);
    if (publication->wait > 0)
        return true;

    if (!point_at(publication, 0)->due)
        gather_files(tx, point_at(publication, 0));
    for (int i = 0; i < publication->points->nelts; i++) {
        if (point_at(publication, i)->due && !seal_point(tx, publication, point_at(publication, i)))
            return false;
    }
    return true;
}

static bool sign_manifests(const publication_t *publication, const point_plan_t *plan,
                           apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_class_t *class = &plan->class;
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        if (plan->manifests[stage] &&
            !rpki_manifest_sign(plan->manifests[stage], &publication->authority, class, stage,
                                private_key(publication->ca, class, stage), pool, error))
            return rpki_fail_within(error, "class %s", class->name);
    }
    return true;
}

/* A class that cannot be signed keeps its last files, and does not hold back the others. */
static void sign_points(publication_t *publication, apr_pool_t *pool)
{
    for (int i = 0; i < publication->points->nelts; i++) {
        point_plan_t *plan = point_at(publication, i);
        rpki_error_t cause;
        if (!sign_manifests(publication, plan, pool, &cause)) {
            rpki_defer(publication->deferred, &cause);
            plan->due = false;
        }
    }
}

static bool write_manifest_and_crl(const point_plan_t *plan, rpki_stage_t stage, rpki_tree_t *tree,
                                   apr_pool_t *pool, rpki_error_t *error)
{
    rpki_pending_manifest_t *pending = plan->manifests[stage];
    const rpki_class_t *class = &plan->class;
    const char *crl = rpki_key_file(&class->keys[stage].id, ".crl", pool);
    const char *manifest = rpki_key_file(&class->keys[stage].id, ".mft", pool);
    if (!pending)
        return (rpki_tree_add(tree, crl, (rpki_bytes_t){0}, error) &&
                rpki_tree_add(tree, manifest, (rpki_bytes_t){0}, error)) ||
               error->code == RPKI_TREE_INCOMPLETE;
    return rpki_tree_add(tree, crl, pending->crl, error) &&
           rpki_tree_add(tree, manifest, pending->manifest, error);
}

static bool write_point(const point_plan_t *plan, rpki_tree_t *tree, apr_pool_t *pool,
                        rpki_error_t *error)
{
    /* One that waits for its key may never have been published. */
    if (!plan->due)
        return rpki_tree_keep_all(tree, error) ||
               (error->code == RPKI_TREE_INCOMPLETE && plan->point.published_batch == 0);
    for (int i = 0; i < plan->listings->nelts; i++) {
        const char *name = APR_ARRAY_IDX(plan->listings, i, rpki_listing_t).name;
        if (!rpki_tree_add(tree, name, plan->contents[i], error))
            return false;
    }
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        if (is_certified(&plan->class, stage) &&
            !write_manifest_and_crl(plan, stage, tree, pool, error))
            return false;
    }
    return true;
}

static bool write_tree(publication_t *publication, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_tree_t *tree = rpki_tree_begin(publication->ca->publish_directory, pool, error);
    if (!tree)
        return false;
    for (int i = 0; i < publication->points->nelts; i++) {
        const point_plan_t *plan = point_at(publication, i);
        if ((i > 0 && !rpki_tree_enter(tree, plan->point.name, error)) ||
            !write_point(plan, tree, pool, error))
            return false;
    }
    return rpki_tree_switch(tree, &publication->tree, &publication->published->files, error);
}

static bool confirm(const rpki_tx_t *tx, void *context)
{
    const publication_t *publication = context;
    for (int i = 0; i < publication->points->nelts; i++) {
        const point_plan_t *plan = point_at(publication, i);
        rpki_point_t point = {.name = plan->point.name};
        if (!plan->due || !rpki_load(tx, &point))
            continue;
        point.published_batch = plan->point.sealed_batch;
        point.published_at = tx->now;
        point.tree = i == 0 ? publication->tree : NULL;
        rpki_save(tx, &point);
        for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
            if (plan->manifests[stage])
                rpki_manifest_confirm(tx, plan->manifests[stage]);
        }
    }
    return true;
}

/*
 * Each manifest needs a second of its own, and relying parties refuse one from the future. Waiting
 * comes before reserving, or publishers that fail would push the date further and further ahead.
 */
static bool plan_publication(publication_t *publication, apr_pool_t *pool, rpki_error_t *error)
{
    if (!rpki_transact(publication->ca, take_snapshot, publication, pool, error))
        return false;
    if (publication->wait > 0) {
        apr_sleep(publication->wait);
        publication->has_waited = true;
        if (!rpki_transact(publication->ca, take_snapshot, publication, pool, error))
            return false;
    }
    rpki_deferred_add(publication->deferred, &publication->without_keys);
    return true;
}

static bool attempt(publication_t publication, apr_pool_t *pool, rpki_error_t *error)
{
    if (!plan_publication(&publication, pool, error))
        return false;
    sign_points(&publication, pool);
    if (!is_anything_due(&publication))
        return true;

    /* The root holds the other points, so it is written whichever of them changed. */
    point_at(&publication, 0)->due = true;
    if (!write_tree(&publication, pool, error))
        return false;
    publication.published->switched = true;
    return rpki_transact(publication.ca, confirm, &publication, pool, error);
}

bool rpki_publish(rpki_ca_t *ca, bool rewrite, rpki_published_t *published,
                  rpki_deferred_t *deferred, apr_pool_t *pool, rpki_error_t *error)
{
    publication_t publication = {ca, rewrite, .distrust_tree = rewrite, .published = published,
                                 .deferred = deferred};
    if (attempt(publication, pool, error))
        return true;
    /* Somebody removed a published file. The store has them all. */
    publication.distrust_tree = true;
    return error->code == RPKI_TREE_INCOMPLETE && attempt(publication, pool, error);
}
