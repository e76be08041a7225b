#include "ca/keys/keyring.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

#include <apr_hash.h>
#include <apr_thread_mutex.h>

#include "ca/keys/key_pair.h"
#include "ca/keys/remote_key.h"
#include "lib/base/pool.h"

enum {
    MESSAGE_KEY_TRUST = 1 /* second, after which the signer is asked if it has changed */
};

struct rpki_keyring {
    rpki_signer_client_t *client;
    pthread_mutex_t mutex; /* guards what follows, and is never held during a call */
    apr_pool_t *pool;
    apr_hash_t *keys; /* by key identifier */
    EVP_PKEY *message_key;
    double message_key_found_at;
    EVP_PKEY *borrowed;
    rpki_time_t borrowed_day;
};

static apr_status_t destroy_pool(void *pool)
{
    apr_pool_destroy(pool);
    return APR_SUCCESS;
}

rpki_keyring_t *rpki_keyring_create(int door, rpki_time_t timeout, apr_pool_t *pool)
{
    /* With no parent: threads share it, and it must outlast all in `pool` that uses its keys. */
    apr_pool_t *own = NULL;
    apr_pool_create_unmanaged_ex(&own, rpki_out_of_memory, NULL);
    rpki_pool_own(pool, own, destroy_pool);
    apr_thread_mutex_t *allocating = NULL;
    if (apr_thread_mutex_create(&allocating, APR_THREAD_MUTEX_DEFAULT, own) != APR_SUCCESS)
        rpki_out_of_memory(APR_ENOMEM);
    apr_allocator_mutex_set(apr_pool_allocator_get(own), allocating);
    rpki_keyring_t *keyring = apr_palloc(own, sizeof *keyring);
    *keyring = (rpki_keyring_t){.client = rpki_signer_client_create(door, timeout, own),
                                .pool = own,
                                .keys = apr_hash_make(own)};
    pthread_mutex_init(&keyring->mutex, NULL);
    return keyring;
}

static bool ask(rpki_keyring_t *keyring, rpki_packet_kind_t kind, const char *name,
                rpki_bytes_t *result, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_packet_t reply;
    bool done = rpki_signer_call(keyring->client, (rpki_packet_t){kind, name, .data = {0}}, &reply,
                                 pool, error);
    if (result)
        *result = reply.data;
    return done;
}

/* The same object each time for the same key. */
static EVP_PKEY *remember(rpki_keyring_t *keyring, const char *name, rpki_bytes_t public_bits,
                          rpki_error_t *error)
{
    rpki_key_id_t id = rpki_key_id(public_bits);
    pthread_mutex_lock(&keyring->mutex);
    EVP_PKEY *key = apr_hash_get(keyring->keys, &id, sizeof id);
    if (!key && (key = rpki_remote_key(keyring->client, name, public_bits, keyring->pool, error)))
        apr_hash_set(keyring->keys, rpki_bytes_copy(RPKI_BYTES_OF(id.bytes), keyring->pool).data,
                     sizeof id, key);
    pthread_mutex_unlock(&keyring->mutex);
    return key;
}

static EVP_PKEY *recall(rpki_keyring_t *keyring, const rpki_key_id_t *id)
{
    pthread_mutex_lock(&keyring->mutex);
    EVP_PKEY *key = apr_hash_get(keyring->keys, id, sizeof *id);
    pthread_mutex_unlock(&keyring->mutex);
    return key;
}

EVP_PKEY *rpki_keyring_require(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                               rpki_error_t *error)
{
    EVP_PKEY *key = recall(keyring, id);
    if (key)
        return key;

    const char *name = rpki_key_id_hex(id, pool);
    rpki_bytes_t bits;
    if (!ask(keyring, RPKI_SIGNER_FIND, name, &bits, pool, error))
        return NULL;
    rpki_key_id_t found = rpki_key_id(bits);
    if (rpki_key_id_equal(&found, id))
        return remember(keyring, name, bits, error);
    rpki_fail(error, "the file of the key %s holds another key: put it back from a backup", name);
    return NULL;
}

EVP_PKEY *rpki_keyring_find(rpki_keyring_t *keyring, const rpki_key_id_t *id)
{
    apr_pool_t *pool = rpki_pool_create(keyring->pool);
    rpki_error_t ignored;
    EVP_PKEY *key = rpki_keyring_require(keyring, id, pool, &ignored);
    apr_pool_destroy(pool);
    return key;
}

EVP_PKEY *rpki_keyring_identity(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_bytes_t bits;
    return ask(keyring, RPKI_SIGNER_FIND, RPKI_IDENTITY_KEY, &bits, pool, error)
               ? remember(keyring, RPKI_IDENTITY_KEY, bits, error)
               : NULL;
}

/* Earlier days' keys stay with the keyring, since another thread may still be using one. */
static EVP_PKEY *borrow(rpki_keyring_t *keyring, rpki_time_t day, apr_pool_t *pool,
                        rpki_error_t *error)
{
    pthread_mutex_lock(&keyring->mutex);
    EVP_PKEY *key = keyring->borrowed_day == day ? keyring->borrowed : NULL;
    pthread_mutex_unlock(&keyring->mutex);
    rpki_bytes_t pem;
    if (key || !ask(keyring, RPKI_SIGNER_BORROW, RPKI_SIGNING_KEY, &pem, pool, error))
        return key;

    pthread_mutex_lock(&keyring->mutex);
    if (!keyring->borrowed || keyring->borrowed_day != day)
        keyring->borrowed = rpki_key_from_pem(pem, keyring->pool, error);
    keyring->borrowed_day = day;
    key = keyring->borrowed;
    pthread_mutex_unlock(&keyring->mutex);
    return key;
}

EVP_PKEY *rpki_keyring_message_key(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error)
{
    double now = rpki_monotonic_seconds();
    rpki_time_t day = rpki_now() / RPKI_DAY;
    pthread_mutex_lock(&keyring->mutex);
    EVP_PKEY *key = keyring->message_key;
    bool trusted =
        key && (key == keyring->borrowed ? keyring->borrowed_day == day
                                         : now - keyring->message_key_found_at < MESSAGE_KEY_TRUST);
    pthread_mutex_unlock(&keyring->mutex);
    if (trusted)
        return key;

    rpki_bytes_t bits;
    if (!ask(keyring, RPKI_SIGNER_FIND, RPKI_SIGNING_KEY, &bits, pool, error))
        return NULL;
    key = bits.size > 0 ? remember(keyring, RPKI_SIGNING_KEY, bits, error)
                        : borrow(keyring, day, pool, error);
    pthread_mutex_lock(&keyring->mutex);
    keyring->message_key = key;
    keyring->message_key_found_at = now;
    pthread_mutex_unlock(&keyring->mutex);
    return key;
}

bool rpki_keyring_has(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                      rpki_error_t *error)
{
    return ask(keyring, RPKI_SIGNER_FIND, name, NULL, pool, error);
}

bool rpki_keyring_prove(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                        rpki_error_t *error)
{
    rpki_packet_t reply;
    if (rpki_signer_call(keyring->client, (rpki_packet_t){RPKI_SIGNER_PROVE, name, .data = {0}},
                         &reply, pool, error))
        return true;
    error->code = reply.denied ? EACCES : 0;
    return false;
}

bool rpki_keyring_generate_named(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                                 rpki_error_t *error)
{
    return ask(keyring, RPKI_SIGNER_GENERATE, name, NULL, pool, error);
}

bool rpki_keyring_generate(rpki_keyring_t *keyring, rpki_key_id_t *id, apr_pool_t *pool,
                           rpki_error_t *error)
{
    rpki_bytes_t made;
    if (!ask(keyring, RPKI_SIGNER_GENERATE, "", &made, pool, error))
        return false;
    if (made.size != sizeof id->bytes)
        return rpki_fail(error, "the signer did not name the new key");
    memcpy(id->bytes, made.data, made.size);
    return true;
}

bool rpki_keyring_destroy(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return ask(keyring, RPKI_SIGNER_DESTROY, rpki_key_id_hex(id, pool), NULL, pool, error);
}

bool rpki_keyring_next(rpki_keyring_t *keyring, const char **name, apr_pool_t *pool,
                       rpki_error_t *error)
{
    rpki_packet_t reply;
    bool done =
        rpki_signer_call(keyring->client, (rpki_packet_t){RPKI_SIGNER_LIST, *name, .data = {0}},
                         &reply, pool, error);
    *name = reply.name;
    return done;
}

bool rpki_keyring_check_pin_files(rpki_keyring_t *keyring, apr_pool_t *pool, rpki_error_t *error)
{
    return ask(keyring, RPKI_SIGNER_CHECK_PIN, "", NULL, pool, error);
}

bool rpki_keyring_export(rpki_keyring_t *keyring, const char **name, rpki_bytes_t *contents,
                         apr_pool_t *pool, rpki_error_t *error)
{
    rpki_packet_t reply;
    if (!rpki_signer_call(keyring->client, (rpki_packet_t){RPKI_SIGNER_EXPORT, *name, .data = {0}},
                          &reply, pool, error))
        return false;
    *name = reply.name;
    *contents = reply.data;
    return true;
}

bool rpki_keyring_add(rpki_keyring_t *keyring, const char *name, rpki_bytes_t contents,
                      apr_pool_t *pool, rpki_error_t *error)
{
    rpki_packet_t reply;
    return rpki_signer_call(keyring->client,
                            (rpki_packet_t){RPKI_SIGNER_IMPORT, name, .data = contents}, &reply,
                            pool, error);
}

bool rpki_keyring_adopt_store(rpki_keyring_t *keyring, const char **remarks, apr_pool_t *pool,
                              rpki_error_t *error)
{
    rpki_bytes_t text;
    bool done = ask(keyring, RPKI_SIGNER_ADOPT, "", &text, pool, error);
    *remarks = (const char *)text.data;
    return done;
}
