#include "ca/maintenance/upkeep.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ca/issuing/attestation.h"
#include "ca/issuing/class_keys.h"
#include "ca/maintenance/delivery.h"
#include "ca/maintenance/reviews.h"
#include "ca/publishing/outbox.h"
#include "ca/publishing/rrdp_session.h"
#include "ca/publishing/rsync_tree.h"
#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/transaction.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "store/gate.h"

enum {
    REVIEWING_TIME = 5, /* seconds, between chances to publish */
    LONGEST_UNPUBLISHED = RPKI_MINUTE,
    DELIVERY_TIMEOUT = RPKI_MINUTE,
    LONGEST_SILENT_WAIT = 2 * RPKI_MINUTE,
    LONGEST_WAIT = 10 * RPKI_MINUTE, /* for another process's upkeep */
};

static bool publish_once(rpki_ca_t *ca, const rpki_upkeep_options_t *options, bool rewrite,
                         rpki_upkeep_result_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_delivery_options_t delivery = {
        options->wait, options->delivery_timeout ? options->delivery_timeout : DELIVERY_TIMEOUT};
    bool done = rpki_rrdp_is_recent(ca, options->rrdp_interval, pool) ||
                rpki_publish(ca, rewrite, &result->published, &result->deferred, pool, error);
    /* Even if only our own RRDP failed. A server is not tried twice, since that may take long. */
    rpki_error_t later;
    if (result->undelivered.count == 0)
        done &= rpki_deliver(ca, &delivery, &result->delivered, &result->undelivered, pool,
                             done ? error : &later);
    return done;
}

static bool publish(rpki_ca_t *ca, const rpki_upkeep_options_t *options, bool rewrite,
                    rpki_upkeep_result_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    return publish_once(ca, options, rewrite, result, pool, error) ||
           (error->code == RPKI_TREE_INCOMPLETE &&
            publish_once(ca, options, true, result, pool, error));
}

static bool count_events(const rpki_tx_t *tx, void *count)
{
    *(int64_t *)count = rpki_audit_count(tx);
    return true;
}

/*
 * Publishes along the way, so that a long run does not hold back an urgent revocation. That costs
 * a whole tree, so after the first time it is done only for what others have done meanwhile.
 */
static bool review_what_is_due(rpki_ca_t *ca, const rpki_upkeep_options_t *options,
                               rpki_upkeep_result_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_review_round_t round = rpki_review_round(pool);
    apr_pool_t *turn = rpki_pool_create(pool);
    rpki_time_t published_at = 0;
    int64_t others_published = 0;
    for (; !rpki_upkeep_is_stopping(options); apr_pool_clear(turn)) {
        int64_t events;
        if (!rpki_review_for(ca, &round, REVIEWING_TIME, options, result, turn, error))
            return false;
        if (!round.more || rpki_upkeep_is_stopping(options))
            break;
        if (!rpki_peek(ca, count_events, &events, turn, error))
            return false;
        int64_t others = events - (int64_t)(result->issued + result->revoked);
        if (others == others_published && rpki_now() - published_at < LONGEST_UNPUBLISHED)
            continue;

        result->published.switched = false;
        if (!publish(ca, options, false, result, turn, error))
            return false;
        if (result->published.switched) {
            published_at = rpki_now();
            others_published = others;
        }
        result->published.switched = published_at != 0;
    }
    return true;
}

typedef struct {
    rpki_time_t tree_retention;
    rpki_deferred_t deferred;
} tending_t;

/* What was signed while the clock was ahead is not valid yet, and is signed again. */
static void notice_clock_step(const rpki_tx_t *tx, const rpki_class_t *class)
{
    rpki_point_t point = {.name = class->name};
    if (!rpki_load(tx, &point) || !rpki_is_postdated(point.published_at, tx->now))
        return;
    point.published_at = tx->now;
    rpki_save(tx, &point);
    rpki_class_review(tx, class);
}

static bool tend_classes(const rpki_tx_t *tx, void *context)
{
    tending_t *tending = context;
    *tending = (tending_t){.tree_retention = tx->policy.tree_retention};
    rpki_roas_migrate(tx);
    rpki_class_t class;
    rpki_scan_t scan = rpki_scan(tx, &class, RPKI_ALL);
    while (rpki_next(tx, &scan, &class)) {
        notice_clock_step(tx, &class);
        if (!rpki_class_renew_anchors(tx, &class))
            rpki_defer(&tending->deferred, tx->error);
    }
    return true;
}

static bool keep_up(rpki_ca_t *ca, const rpki_upkeep_options_t *options,
                    rpki_upkeep_result_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    const rpki_issuance_policy_t *policy =
        ca->service ? &ca->service->policy : &rpki_default_policy;
    tending_t tending = {.tree_retention = policy->tree_retention};
    bool readable = rpki_transact_as(ca, "upkeep", tend_classes, &tending, pool, error);
    if (readable)
        rpki_deferred_add(&result->deferred, &tending.deferred);

    /* Each step is tried even if another failed: pruning may be what frees a full disk. */
    rpki_error_t later;
    bool done = readable && review_what_is_due(ca, options, result, pool, error);
    if (readable && !rpki_upkeep_is_stopping(options))
        done &= publish(ca, options, options->rewrite, result, pool, done ? error : &later);
    done &=
        rpki_tree_prune(ca->publish_directory, tending.tree_retention, pool, done ? error : &later);
    done &= rpki_tree_prune(rpki_outbox_directory(ca, pool), 0, pool, done ? error : &later);
    rpki_deferred_add(&result->deferred, &result->undelivered);
    return done;
}

/* Each holder touches the lock file on taking it. */
static bool is_held_too_long(int lock)
{
    struct stat status;
    return fstat(lock, &status) == 0 && rpki_now() - status.st_mtime > LONGEST_SILENT_WAIT;
}

bool rpki_upkeep(rpki_ca_t *ca, const rpki_upkeep_options_t *options, rpki_upkeep_result_t *result,
                 apr_pool_t *pool, rpki_error_t *error)
{
    *result = (rpki_upkeep_result_t){0};
    const char *path = rpki_format(pool, "%s/lock", ca->publish_directory);
    int lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (lock < 0)
        return rpki_fail_system(error, errno, "cannot open %s", path);

    bool done;
    if (rpki_lock_within(lock, options->wait ? LONGEST_WAIT : 0)) {
        /* With an allocator of its own, a large publication's memory goes back to the system. */
        apr_pool_t *own = rpki_pool_create(NULL);
        sigset_t signals = rpki_defer_suspension();
        futimens(lock, NULL);
        done = keep_up(ca, options, result, own, error);
        flock(lock, LOCK_UN);
        pthread_sigmask(SIG_SETMASK, &signals, NULL);
        apr_pool_destroy(own);
    } else if (errno != EWOULDBLOCK) {
        done = rpki_fail_system(error, errno, "cannot lock %s", path);
    } else {
        done = (!options->wait && !is_held_too_long(lock)) ||
               rpki_fail(error,
                         "nothing can be published: a slow or stopped process holds the lock on %s",
                         path);
    }
    close(lock);
    return done;
}
