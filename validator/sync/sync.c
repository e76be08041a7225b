#include "validator/sync/sync.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <apr_file_io.h>
#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "validator/sync/rsync.h"

enum {
    MAX_MODULES = 10000, /* below one that a trust anchor names */
    MIN_MODULE_SHARE = 16,
    MAX_JOBS_PER_HOST = 4,
    PATIENCE_SECONDS = 3
};

typedef struct {
    const char *authority;
    unsigned running;
    const char *down; /* why, once it has proved unreachable */
} host_t;

typedef struct module {
    struct module *next; /* in the queue */
    host_t *host;
    const char *name;
    struct module *parent;
    unsigned max_running, running; /* of the modules below this one */
    unsigned max_named, named;
    rpki_time_t requested;
    bool finished;
    const char *failure;
} module_t;

struct rpki_sync {
    rpki_sync_options_t options;
    rpki_time_t deadline;
    pthread_t *threads;
    unsigned thread_count;

    pthread_mutex_t lock; /* guards all that follows, and the hosts and modules */
    pthread_cond_t changed;
    apr_pool_t *pool;
    apr_hash_t *hosts;
    apr_hash_t *modules;
    module_t *queue;
    module_t **queue_end;
    rpki_sync_totals_t totals;
    bool closing;
};

static bool may_run(const module_t *module)
{
    for (const module_t *above = module->parent; above; above = above->parent) {
        if (above->running == above->max_running)
            return false;
    }
    return module->host->running < MAX_JOBS_PER_HOST;
}

static void count_running(const module_t *module, int change)
{
    module->host->running += (unsigned)change;
    for (module_t *above = module->parent; above; above = above->parent)
        above->running += (unsigned)change;
}

static module_t *take_module(rpki_sync_t *sync)
{
    for (module_t **link = &sync->queue; *link; link = &(*link)->next) {
        module_t *module = *link;
        if (may_run(module)) {
            *link = module->next;
            if (!*link)
                sync->queue_end = link;
            return module;
        }
    }
    return NULL;
}

/* Is entered and left with the lock held, and gives it up while rsync runs. */
static const char *fetch_module(rpki_sync_t *sync, const module_t *module, apr_pool_t *scratch)
{
    host_t *host = module->host;
    if (host->down)
        return host->down;
    rpki_sync_options_t options = sync->options;
    rpki_time_t left = sync->deadline - rpki_now();
    if (left <= 0)
        return "the time for fetching is over (--sync-deadline)";
    if (left < options.timeout)
        options.timeout = left;

    count_running(module, +1);
    pthread_mutex_unlock(&sync->lock);
    rpki_error_t error = {0};
    bool ok = rpki_rsync_fetch(&options, host->authority, module->name, scratch, &error);
    pthread_mutex_lock(&sync->lock);
    count_running(module, -1);
    if (ok)
        return NULL;

    const char *cause = apr_pstrdup(sync->pool, error.message);
    if (error.code == RPKI_RSYNC_HOST_DOWN)
        host->down = cause;
    return cause;
}

static void finish_module(rpki_sync_t *sync, module_t *module, const char *cause)
{
    if (cause)
        module->failure = rpki_format(sync->pool, "cannot fetch rsync://%s/%s/: %s",
                                      module->host->authority, module->name, cause);
    sync->totals.failed += cause != NULL;
    sync->totals.fetched += cause == NULL;
    module->finished = true;
    pthread_cond_broadcast(&sync->changed);
}

static void *serve(void *data)
{
    rpki_sync_t *sync = data;
    pthread_mutex_lock(&sync->lock);
    while (!sync->closing) {
        module_t *module = take_module(sync);
        if (!module) {
            pthread_cond_wait(&sync->changed, &sync->lock);
            continue;
        }
        apr_pool_t *scratch = rpki_pool_create(NULL);
        finish_module(sync, module, fetch_module(sync, module, scratch));
        apr_pool_destroy(scratch);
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

/* rsync would take a relative path with a colon in it for a remote one. */
static bool prepare_mirror(rpki_sync_options_t *options, apr_pool_t *pool, rpki_error_t *error)
{
    apr_status_t status = apr_dir_make_recursive(options->mirror, APR_FPROT_OS_DEFAULT, pool);
    char *absolute = status == APR_SUCCESS ? realpath(options->mirror, NULL) : NULL;
    if (!absolute)
        return rpki_fail_system(error, status == APR_SUCCESS ? errno : status, "cannot create %s",
                                options->mirror);
    options->mirror = apr_pstrdup(pool, absolute);
    free(absolute);
    return true;
}

rpki_sync_t *rpki_sync_create(const rpki_sync_options_t *options, apr_pool_t *pool,
                              rpki_error_t *error)
{
    rpki_sync_t *sync = apr_pcalloc(pool, sizeof *sync);
    sync->options = *options;
    if (!rpki_rsync_probe(options, pool, error) || !prepare_mirror(&sync->options, pool, error))
        return NULL;

    sync->deadline = rpki_now() + options->deadline;
    sync->threads = apr_palloc(pool, options->jobs * sizeof *sync->threads);
    sync->pool = rpki_pool_create(NULL);
    sync->hosts = apr_hash_make(sync->pool);
    sync->modules = apr_hash_make(sync->pool);
    sync->queue_end = &sync->queue;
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
        apr_hash_set(sync->hosts, host->authority, (apr_ssize_t)length, host);
    }
    return host;
}

/* The HOST/MODULE in a URI, or absent. */
static rpki_bytes_t key_of(const char *uri)
{
    if (!uri || rpki_rsync_uri_fault(rpki_bytes_from_text(uri)))
        return (rpki_bytes_t){0};
    const char *authority = uri + strlen("rsync://");
    const char *end = strchrnul(strchr(authority, '/') + 1, '/');
    return (rpki_bytes_t){(const uint8_t *)authority, (size_t)(end - authority)};
}

static module_t *look_up(const rpki_sync_t *sync, rpki_bytes_t key)
{
    return key.data ? apr_hash_get(sync->modules, key.data, (apr_ssize_t)key.size) : NULL;
}

/* Counts a new module against all those above it, unless one of them has had its share. */
static bool charge(module_t *parent)
{
    for (const module_t *above = parent; above; above = above->parent) {
        if (above->named == above->max_named)
            return false;
    }
    for (module_t *above = parent; above; above = above->parent)
        above->named++;
    return true;
}

static module_t *queue_module(rpki_sync_t *sync, rpki_bytes_t key, module_t *parent)
{
    const char *text = apr_pstrmemdup(sync->pool, (const char *)key.data, key.size);
    size_t authority_length = strcspn(text, "/");
    module_t *module = apr_palloc(sync->pool, sizeof *module);
    *module = (module_t){
        .host = find_host(sync, text, authority_length),
        .name = text + authority_length + 1,
        .parent = parent,
        .max_running = parent ? (parent->max_running + 1) / 2 : sync->options.jobs,
        .max_named = parent ? MAX(parent->max_named / 4, MIN_MODULE_SHARE) : MAX_MODULES,
        .requested = rpki_now(),
    };
    apr_hash_set(sync->modules, text, (apr_ssize_t)key.size, module);
    *sync->queue_end = module;
    sync->queue_end = &module->next;
    pthread_cond_broadcast(&sync->changed);
    return module;
}

/* Queues the URI's module the first time that it is named. The lock is held. */
static const module_t *find_module(rpki_sync_t *sync, const char *uri, const char *referrer)
{
    static const module_t malformed = {.finished = true, .failure = "cannot fetch a faulty URI"};
    static const module_t excessive = {
        .finished = true,
        .failure = "not fetched: the repositories above this one have named too many modules"};

    rpki_bytes_t key = key_of(uri);
    const module_t *known = key.data ? look_up(sync, key) : &malformed;
    if (known)
        return known;
    module_t *parent = look_up(sync, key_of(referrer));
    return charge(parent) ? queue_module(sync, key, parent) : &excessive;
}

void rpki_sync_request(rpki_sync_t *sync, const char *uri, const char *referrer)
{
    pthread_mutex_lock(&sync->lock);
    find_module(sync, uri, referrer);
    pthread_mutex_unlock(&sync->lock);
}

bool rpki_sync_try(rpki_sync_t *sync, const char *uri, const char *referrer)
{
    pthread_mutex_lock(&sync->lock);
    const module_t *module = find_module(sync, uri, referrer);
    struct timespec until = {.tv_sec = module->requested + PATIENCE_SECONDS};
    while (!module->finished && pthread_cond_timedwait(&sync->changed, &sync->lock, &until) == 0)
        continue;
    bool finished = module->finished;
    pthread_mutex_unlock(&sync->lock);
    return finished;
}

const char *rpki_sync_fetch(rpki_sync_t *sync, const char *uri, const char *referrer)
{
    pthread_mutex_lock(&sync->lock);
    const module_t *module = find_module(sync, uri, referrer);
    while (!module->finished)
        pthread_cond_wait(&sync->changed, &sync->lock);
    pthread_mutex_unlock(&sync->lock);
    return module->failure;
}

void rpki_sync_wait(rpki_sync_t *sync, rpki_sync_totals_t known)
{
    pthread_mutex_lock(&sync->lock);
    while (sync->totals.fetched == known.fetched && sync->totals.failed == known.failed)
        pthread_cond_wait(&sync->changed, &sync->lock);
    pthread_mutex_unlock(&sync->lock);
}

rpki_sync_totals_t rpki_sync_totals(rpki_sync_t *sync)
{
    pthread_mutex_lock(&sync->lock);
    rpki_sync_totals_t totals = sync->totals;
    pthread_mutex_unlock(&sync->lock);
    return totals;
}
