#include "httpd/client_lock.h"

#include <stdatomic.h>

#include <apr_global_mutex.h>
#include <apr_shm.h>

#include "httpd/process.h"
#include "lib/base/digest.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "protocol/dialect/status.h"

/* A restart may bring a newer module: change the number with any of the three types below. */
#define RETAINED_KEY "mod_rpki_updown client locks, layout 1"

enum {
    SLOT_COUNT = 8192, /* requests under way at once */
    FREE = 0,
    MUTEX_RETRY_MICROSECONDS = 200,
    MUTEX_RETRIES = 10000
};

/*
 * A process may die at any point, even inside the mutex, so the table is valid after every single
 * store: the token is cleared before the other fields change, and set after they have.
 */
typedef struct {
    _Atomic uint64_t token;
    rpki_process_t owner;
    rpki_hash_t client;
} slot_t;

typedef struct {
    uint64_t last_token;
    uint32_t slots_touched; /* none beyond has ever been taken */
    slot_t slots[SLOT_COUNT];
} table_t;

/* Outlives this module's code and the configuration pool, so it points into neither. */
typedef struct {
    apr_shm_t *memory;
    apr_global_mutex_t *mutex;
} retained_t;

struct rpki_client_lock {
    slot_t *slot;
    uint64_t token;
};

static table_t *table;
static apr_global_mutex_t *mutex;
static rpki_process_t this_process;

bool rpki_client_locks_create(server_rec *server, rpki_error_t *error)
{
    retained_t *retained = ap_retained_data_get(RETAINED_KEY);
    if (!retained) {
        apr_pool_t *pool = server->process->pool;
        retained = ap_retained_data_create(RETAINED_KEY, sizeof(*retained));
        /* Anonymous memory starts as zeros, which is the empty table. */
        apr_status_t status = apr_shm_create(&retained->memory, sizeof(table_t), NULL, pool);
        /* Not left to the Mutex directive: a posixsem stays locked when its holder is killed. */
        if (status == APR_SUCCESS)
            status = apr_global_mutex_create(&retained->mutex, NULL, APR_LOCK_PROC_PTHREAD, pool);
        if (status != APR_SUCCESS)
            return rpki_fail_system(error, status, "cannot create the table of client locks");
    }
    table = apr_shm_baseaddr_get(retained->memory);
    mutex = retained->mutex;
    return true;
}

bool rpki_client_locks_attach(apr_pool_t *pool, rpki_error_t *error)
{
    this_process = rpki_process_self();
    apr_status_t status = apr_global_mutex_child_init(&mutex, NULL, pool);
    return status == APR_SUCCESS ||
           rpki_fail_system(error, status, "cannot attach to the table of client locks");
}

/* The wait is bounded, in case the holder is stopped, and by a count, in case the clock steps. */
static bool enter_table(rpki_error_t *error)
{
    apr_status_t status = apr_global_mutex_trylock(mutex);
    for (int tries = 0; APR_STATUS_IS_EBUSY(status) && tries < MUTEX_RETRIES; tries++) {
        apr_sleep(MUTEX_RETRY_MICROSECONDS);
        status = apr_global_mutex_trylock(mutex);
    }
    return status == APR_SUCCESS ||
           rpki_fail_system(error, status, "cannot lock the table of client locks");
}

static slot_t *spare_slot(void)
{
    for (size_t i = 0; i < table->slots_touched; i++) {
        if (table->slots[i].token == FREE)
            return &table->slots[i];
    }
    if (table->slots_touched < SLOT_COUNT)
        return &table->slots[table->slots_touched++];
    for (size_t i = 0; i < SLOT_COUNT; i++) {
        if (rpki_process_gone(table->slots[i].owner))
            return &table->slots[i];
    }
    return NULL;
}

/* A slot whose owner has died is freed on the way. */
static bool is_held(const rpki_hash_t *client)
{
    for (size_t i = 0; i < table->slots_touched; i++) {
        slot_t *slot = &table->slots[i];
        if (slot->token == FREE || !rpki_hash_equal(&slot->client, client))
            continue;
        if (!rpki_process_gone(slot->owner))
            return true;
        slot->token = FREE;
    }
    return false;
}

static bool claim(const rpki_hash_t *client, rpki_client_lock_t *lock, rpki_error_t *error)
{
    if (is_held(client))
        return rpki_fail_code(error, RPKI_STATUS_ALREADY_PROCESSING,
                              "already processing a request from this client: wait for its reply "
                              "before sending the next (RFC 6492 section 3)");
    slot_t *slot = spare_slot();
    if (!slot)
        return rpki_fail(error, "%d requests are already under way", SLOT_COUNT);

    *lock = (rpki_client_lock_t){slot, ++table->last_token};
    slot->token = FREE;
    slot->owner = this_process;
    slot->client = *client;
    slot->token = lock->token;
    return true;
}

static apr_status_t release(void *lock)
{
    rpki_client_lock_release(lock);
    return APR_SUCCESS;
}

bool rpki_client_lock_take(const char *directory, const char *handle, rpki_client_lock_t **lock,
                           apr_pool_t *pool, rpki_error_t *error)
{
    /* A handle has no colon, so no two clients spell the same. */
    rpki_hash_t client =
        rpki_sha256(rpki_bytes_from_text(rpki_format(pool, "%s:%s", handle, directory)));
    rpki_client_lock_t *taken = apr_palloc(pool, sizeof(*taken));

    if (!enter_table(error))
        return false;
    bool claimed = claim(&client, taken, error);
    apr_global_mutex_unlock(mutex);

    if (claimed)
        *lock = rpki_pool_own(pool, taken, release);
    return claimed;
}

/* Needs no mutex, and so cannot fail. A slot that was taken again since has another token. */
void rpki_client_lock_release(rpki_client_lock_t *lock)
{
    if (lock) {
        uint64_t expected = lock->token;
        atomic_compare_exchange_strong(&lock->slot->token, &expected, FREE);
    }
}
