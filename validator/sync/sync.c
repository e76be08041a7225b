#include "validator/sync/sync.h"

#include <pthread.h>
#include <string.h>
#include <sys/param.h>

#include <apr_hash.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "validator/sync/children.h"
#include "validator/sync/destination.h"
#include "validator/sync/rsync.h"

enum {
    MAX_JOBS_PER_HOST = 4,
    PATIENCE_SECONDS = 3
};

/* Transfers that are running, of which there may be only so many. */
typedef struct {
    unsigned limit;
    unsigned count;
    const rpki_share_t **shares;
} slots_t;

typedef struct {
    const char *authority;
    slots_t slots;
    bool answered;
    apr_hash_t *down; /* why it was unreachable, by the issuer whose child found that */
} host_t;

/* A module or a directory. */
typedef struct {
    host_t *host;
    const char *path;
    rpki_rsync_scope_t scope;
    apr_hash_t *issuers; /* those whose children's requests were granted */
    unsigned queued;
    rpki_time_t requested;
    bool started;
    bool is_too_much;
    rpki_fetch_t outcome;
} unit_t;

typedef struct request {
    struct request *next;
    unit_t *unit;
    const rpki_share_t *share;
    const rpki_share_t *issuer;
} request_t;

struct rpki_sync {
    rpki_sync_options_t options;
    rpki_time_t deadline;
    pthread_t *threads;
    unsigned thread_count;

    pthread_mutex_t lock; /* guards all that follows, and the hosts, units and shares */
    pthread_cond_t changed;
    apr_pool_t *pool;
    apr_hash_t *hosts;
    apr_hash_t *units[RPKI_RSYNC_SCOPE_COUNT]; /* by HOST/PATH */
    slots_t slots;
    request_t *queue;
    request_t **queue_end;
    request_t **unseen; /* none before this can start until a transfer ends */
    size_t progress;
    bool closing;
};

static slots_t make_slots(unsigned limit, apr_pool_t *pool)
{
    return (slots_t){limit, 0, apr_palloc(pool, limit * sizeof(const rpki_share_t *))};
}

/* A subtree leaves about as many slots free as it holds. */
static bool has_slot(const slots_t *slots, const rpki_share_t *share)
{
    return rpki_share_load(share, slots->shares, slots->count) < slots->limit - slots->count;
}

static void free_slot(slots_t *slots, const rpki_share_t *share)
{
    unsigned i = 0;

    while (slots->shares[i] != share)
        i++;
    slots->shares[i] = slots->shares[--slots->count];
}

static const request_t *take_request(rpki_sync_t *sync)
{
    for (; *sync->unseen; sync->unseen = &(*sync->unseen)->next) {
        const request_t *request = *sync->unseen;

        if (request->unit->started || (has_slot(&request->unit->host->slots, request->share) &&
                                       has_slot(&sync->slots, request->share))) {
            *sync->unseen = request->next;
            if (!request->next)
                sync->queue_end = sync->unseen;
            return request;
        }
    }
    return NULL;
}

static void conclude(rpki_sync_t *sync, unit_t *unit, rpki_fetch_state_t state, const char *cause)
{
    unit->outcome.state = state;
    unit->outcome.failure = cause ? rpki_format(sync->pool, "cannot fetch rsync://%s/%s/: %s",
                                                unit->host->authority, unit->path, cause)
                                  : NULL;
    sync->progress++;
    pthread_cond_broadcast(&sync->changed);
}

/* Is entered and left with the lock held, and gives it up while rsync runs. */
static void transfer(rpki_sync_t *sync, const request_t *request, rpki_time_t left)
{
    unit_t *unit = request->unit;
    host_t *host = unit->host;
    rpki_sync_options_t options = sync->options;
    rpki_error_t error = {0};

    options.timeout = MIN(options.timeout, left);
    sync->slots.shares[sync->slots.count++] = request->share;
    host->slots.shares[host->slots.count++] = request->share;
    pthread_mutex_unlock(&sync->lock);

    apr_pool_t *scratch = rpki_pool_create(NULL);
    bool ok = rpki_rsync_fetch(&options, host->authority, unit->path, unit->scope, scratch, &error);
    apr_pool_destroy(scratch);

    pthread_mutex_lock(&sync->lock);
    free_slot(&sync->slots, request->share);
    free_slot(&host->slots, request->share);
    sync->unseen = &sync->queue;

    int code = ok ? 0 : error.code;
    unit->is_too_much = code == RPKI_RSYNC_TOO_MUCH;
    unit->outcome.is_local = code == RPKI_RSYNC_LOCAL;
    unit->outcome.answered = ok || code == RPKI_RSYNC_PARTIAL;
    host->answered |= unit->outcome.answered;
    if (code == RPKI_RSYNC_HOST_DOWN && request->issuer)
        apr_hash_set(host->down, &request->issuer, sizeof(void *),
                     apr_pstrdup(sync->pool, error.message));
    conclude(sync, unit, RPKI_FETCH_ENDED, ok ? NULL : error.message);
}

static void carry_out(rpki_sync_t *sync, const request_t *request)
{
    unit_t *unit = request->unit;
    const char *down = apr_hash_get(unit->host->down, &request->issuer, sizeof(void *));
    const char *fault = rpki_rsync_path_fault(unit->path);
    rpki_time_t left = sync->deadline - rpki_now();

    unit->queued--;
    if (down && !unit->host->answered) {
        if (unit->queued == 0)
            conclude(sync, unit, RPKI_FETCH_UNGRANTED, down);
        return;
    }
    unit->started = true;
    if (fault || left <= 0)
        conclude(sync, unit, RPKI_FETCH_ENDED,
                 fault ? fault : "the time for fetching is over (--sync-deadline)");
    else
        transfer(sync, request, left);
}

static void *serve(void *data)
{
    rpki_sync_t *sync = data;
    pthread_mutex_lock(&sync->lock);
    while (!sync->closing) {
        const request_t *request = take_request(sync);
        if (!request)
            pthread_cond_wait(&sync->changed, &sync->lock);
        else if (!request->unit->started)
            carry_out(sync, request);
    }
    pthread_mutex_unlock(&sync->lock);
    return NULL;
}

static apr_status_t close_sync(void *data)
{
    rpki_sync_t *sync = data;
    pthread_mutex_lock(&sync->lock);
    sync->closing = true;
    pthread_cond_broadcast(&sync->changed);
    pthread_mutex_unlock(&sync->lock);
    for (unsigned i = 0; i < sync->thread_count; i++)
        pthread_join(sync->threads[i], NULL);
    pthread_cond_destroy(&sync->changed);
    pthread_mutex_destroy(&sync->lock);
    apr_pool_destroy(sync->pool);
    return APR_SUCCESS;
}

rpki_sync_t *rpki_sync_create(const rpki_sync_options_t *options, apr_pool_t *pool,
                              rpki_error_t *error)
{
    rpki_sync_t *sync = apr_pcalloc(pool, sizeof *sync);
    sync->options = *options;
    if (!rpki_children_begin(pool, error) || !rpki_rsync_probe(options, pool, error))
        return NULL;
    sync->options.mirror = rpki_destination_lock_mirror(options->mirror, pool, error);
    if (!sync->options.mirror)
        return NULL;

    sync->deadline = rpki_now() + options->deadline;
    sync->threads = apr_palloc(pool, options->jobs * sizeof *sync->threads);
    sync->pool = rpki_pool_create(NULL);
    sync->hosts = apr_hash_make(sync->pool);
    for (rpki_rsync_scope_t scope = 0; scope < RPKI_RSYNC_SCOPE_COUNT; scope++)
        sync->units[scope] = apr_hash_make(sync->pool);
    sync->slots = make_slots(options->jobs, sync->pool);
    sync->queue_end = sync->unseen = &sync->queue;
    pthread_mutex_init(&sync->lock, NULL);
    pthread_cond_init(&sync->changed, NULL);
    rpki_pool_own(pool, sync, close_sync);

    for (; sync->thread_count < options->jobs; sync->thread_count++) {
        int status = pthread_create(&sync->threads[sync->thread_count], NULL, serve, sync);
        if (status != 0) {
            rpki_fail_system(error, status, "cannot start a thread for --sync");
            return NULL;
        }
    }
    return sync;
}

static host_t *find_host(rpki_sync_t *sync, const char *authority, size_t length)
{
    host_t *host = apr_hash_get(sync->hosts, authority, (apr_ssize_t)length);
    if (!host) {
        host = apr_pcalloc(sync->pool, sizeof *host);
        host->authority = apr_pstrndup(sync->pool, authority, length);
        host->slots = make_slots(MAX_JOBS_PER_HOST, sync->pool);
        host->down = apr_hash_make(sync->pool);
        apr_hash_set(sync->hosts, host->authority, (apr_ssize_t)length, host);
    }
    return host;
}

/* The unit that a wish comes down to. */
typedef struct {
    char key[RPKI_MAX_URI_LENGTH + 1];
    size_t length;
    rpki_rsync_scope_t scope;
    unit_t *unit;      /* NULL if no request for it has been granted */
    const char *split; /* why the module is fetched by directories, if it is */
} place_t;

static void locate_module(const char *uri, place_t *place)
{
    apr_cpystrn(place->key, uri + strlen("rsync://"), sizeof place->key);
    for (char *letter = place->key; *letter != '/'; letter++)
        *letter = (char)apr_tolower(*letter);
    place->length = (size_t)(strchrnul(strchr(place->key, '/') + 1, '/') - place->key);
    place->scope = RPKI_RSYNC_MODULE;
}

static void locate(const rpki_sync_t *sync, rpki_wish_t wish, place_t *place)
{
    locate_module(wish.uri, place);
    place->unit = apr_hash_get(sync->units[place->scope], place->key, (apr_ssize_t)place->length);
    place->split = place->unit && place->unit->is_too_much ? place->unit->outcome.failure : NULL;
    if (!wish.again && !place->split)
        return;
    place->length = MAX(place->length, (size_t)(strrchr(place->key, '/') - place->key));
    place->scope = wish.again ? RPKI_RSYNC_CONTENTS : RPKI_RSYNC_DIRECTORY;
    place->unit = apr_hash_get(sync->units[place->scope], place->key, (apr_ssize_t)place->length);
}

static unit_t *add_unit(rpki_sync_t *sync, const place_t *place)
{
    const char *key = apr_pstrmemdup(sync->pool, place->key, place->length);
    size_t authority_length = strcspn(key, "/");
    unit_t *unit = apr_palloc(sync->pool, sizeof *unit);

    *unit = (unit_t){find_host(sync, key, authority_length), key + authority_length + 1,
                     place->scope, apr_hash_make(sync->pool), .requested = rpki_now()};
    apr_hash_set(sync->units[place->scope], key, (apr_ssize_t)place->length, unit);
    return unit;
}

rpki_share_t *rpki_sync_share(rpki_sync_t *sync, rpki_share_t *issuer, rpki_wish_t wish)
{
    place_t place;

    locate_module(wish.uri, &place);
    pthread_mutex_lock(&sync->lock);
    rpki_share_t *share = rpki_share_create(
        issuer, (rpki_bytes_t){(const uint8_t *)place.key, place.length}, sync->pool);
    pthread_mutex_unlock(&sync->lock);
    return share;
}

/* A unit is queued once for each issuer, so that it waits on no one branch's turn. */
static void enqueue(rpki_sync_t *sync, const place_t *place, rpki_share_t *share)
{
    static const rpki_cost_t costs[] = {[RPKI_RSYNC_MODULE] = RPKI_COST_REPOSITORY,
                                        [RPKI_RSYNC_DIRECTORY] = RPKI_COST_DIRECTORY,
                                        [RPKI_RSYNC_CONTENTS] = RPKI_COST_REPEAT};
    const rpki_share_t *issuer = rpki_share_issuer(share);
    unit_t *unit = place->unit;

    if (unit && (unit->started || apr_hash_get(unit->issuers, &issuer, sizeof(void *))))
        return;
    if (!rpki_share_charge(share, costs[place->scope]))
        return;

    request_t *request = apr_palloc(sync->pool, sizeof *request);
    *request = (request_t){NULL, unit ? unit : add_unit(sync, place), share, issuer};
    apr_hash_set(request->unit->issuers, &request->issuer, sizeof(void *), request);
    request->unit->queued++;
    request->unit->outcome.state = RPKI_FETCH_PENDING;
    *sync->queue_end = request;
    sync->queue_end = &request->next;
    pthread_cond_broadcast(&sync->changed);
}

void rpki_sync_request(rpki_sync_t *sync, rpki_wish_t wish, rpki_share_t *share)
{
    place_t place;

    pthread_mutex_lock(&sync->lock);
    locate(sync, wish, &place);
    enqueue(sync, &place, share);
    pthread_mutex_unlock(&sync->lock);
}

rpki_fetch_t rpki_sync_poll(rpki_sync_t *sync, rpki_wish_t wish, bool patient)
{
    rpki_fetch_t outcome = {
        RPKI_FETCH_UNGRANTED,
        .failure =
            "not fetched: the CAs above this one have named too many modules or directories"};
    place_t place;

    pthread_mutex_lock(&sync->lock);
    locate(sync, wish, &place);
    while (patient && place.unit && place.unit->outcome.state == RPKI_FETCH_PENDING) {
        struct timespec until = {.tv_sec = place.unit->requested + PATIENCE_SECONDS};

        patient = pthread_cond_timedwait(&sync->changed, &sync->lock, &until) == 0;
        locate(sync, wish, &place);
    }
    if (place.unit)
        outcome = place.unit->outcome;
    outcome.split = place.split;
    pthread_mutex_unlock(&sync->lock);
    return outcome;
}

size_t rpki_sync_progress(rpki_sync_t *sync)
{
    pthread_mutex_lock(&sync->lock);
    size_t progress = sync->progress;
    pthread_mutex_unlock(&sync->lock);
    return progress;
}

void rpki_sync_wait(rpki_sync_t *sync, size_t progress)
{
    pthread_mutex_lock(&sync->lock);
    while (sync->progress == progress)
        pthread_cond_wait(&sync->changed, &sync->lock);
    pthread_mutex_unlock(&sync->lock);
}

rpki_sync_totals_t rpki_sync_totals(rpki_sync_t *sync)
{
    rpki_sync_totals_t totals = {0};

    pthread_mutex_lock(&sync->lock);
    for (apr_hash_index_t *at = apr_hash_first(NULL, sync->units[RPKI_RSYNC_MODULE]); at;
         at = apr_hash_next(at)) {
        const unit_t *module = apr_hash_this_val(at);

        totals.failed += module->outcome.failure != NULL;
        totals.fetched += module->outcome.failure == NULL;
    }
    pthread_mutex_unlock(&sync->lock);
    return totals;
}
