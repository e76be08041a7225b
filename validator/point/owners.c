#include "validator/point/owners.h"

#include <pthread.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/base/pool.h"

/* It never changes once it is in the table. */
typedef struct {
    size_t count;
    rpki_owner_t items[];
} list_t;

struct rpki_owners {
    pthread_mutex_t lock; /* guards the pool and the table */
    apr_pool_t *pool;
    apr_hash_t *lists; /* by URI */
};

static apr_status_t destroy_owners(void *data)
{
    rpki_owners_t *owners = data;

    pthread_mutex_destroy(&owners->lock);
    apr_pool_destroy(owners->pool);
    return APR_SUCCESS;
}

rpki_owners_t *rpki_owners_create(apr_pool_t *pool)
{
    rpki_owners_t *owners = apr_palloc(pool, sizeof *owners);

    pthread_mutex_init(&owners->lock, NULL);
    owners->pool = rpki_pool_create(NULL);
    owners->lists = apr_hash_make(owners->pool);
    return rpki_pool_own(pool, owners, destroy_owners);
}

static const rpki_owner_t *first_rival(const rpki_owner_t *found, size_t count,
                                       const rpki_issuer_t *claimant, apr_pool_t *scratch)
{
    for (size_t i = 0; i < count; i++) {
        rpki_bytes_t key_id = found[i].key_id;

        if ((!key_id.data || rpki_bytes_equal(key_id, RPKI_BYTES_OF(claimant->key_id.bytes))) &&
            rpki_name_equal(found[i].name, claimant->name, scratch))
            return NULL;
    }
    return count > 0 ? found : NULL;
}

const rpki_owner_t *rpki_owners_compare(rpki_owners_t *owners, const char *uri,
                                        const rpki_owner_t *found, size_t count,
                                        const rpki_issuer_t *claimant, apr_pool_t *scratch)
{
    if (!first_rival(found, count, claimant, scratch))
        return NULL;
    pthread_mutex_lock(&owners->lock);

    list_t *list = apr_palloc(owners->pool, sizeof *list + count * sizeof *found);
    list->count = count;
    for (size_t i = 0; i < count; i++)
        list->items[i] = (rpki_owner_t){rpki_bytes_copy(found[i].name, owners->pool),
                                        rpki_bytes_copy(found[i].key_id, owners->pool)};
    apr_hash_set(owners->lists, apr_pstrdup(owners->pool, uri), APR_HASH_KEY_STRING, list);
    pthread_mutex_unlock(&owners->lock);
    return list->items;
}

const rpki_owner_t *rpki_owners_recall(rpki_owners_t *owners, const char *uri,
                                       const rpki_issuer_t *claimant, apr_pool_t *scratch)
{
    pthread_mutex_lock(&owners->lock);

    const list_t *list = apr_hash_get(owners->lists, uri, APR_HASH_KEY_STRING);
    pthread_mutex_unlock(&owners->lock);
    return list ? first_rival(list->items, list->count, claimant, scratch) : NULL;
}
