#include "ca/keys/keyring.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>

#include <apr_strings.h>

#include "ca/keys/key_pair.h"
#include "ca/keys/key_writer.h"
#include "lib/base/file.h"
#include "lib/base/text.h"

rpki_keyring_t *rpki_keyring_create(const char *directory, apr_pool_t *pool)
{
    rpki_keyring_t *keyring = apr_pcalloc(pool, sizeof *keyring);
    keyring->directory = directory;
    keyring->pool = pool;
    keyring->keys = apr_array_make(pool, 4, sizeof(rpki_private_key_t));
    return keyring;
}

static const rpki_private_key_t *key_at(const rpki_keyring_t *keyring, int index)
{
    return &APR_ARRAY_IDX(keyring->keys, index, rpki_private_key_t);
}

static EVP_PKEY *find_named(const rpki_keyring_t *keyring, const char *name)
{
    for (int i = 0; i < keyring->keys->nelts; i++) {
        if (strcmp(key_at(keyring, i)->name, name) == 0)
            return key_at(keyring, i)->key;
    }
    return NULL;
}

EVP_PKEY *rpki_keyring_find(const rpki_keyring_t *keyring, const rpki_key_id_t *id)
{
    for (int i = 0; i < keyring->keys->nelts; i++) {
        if (rpki_key_id_equal(&key_at(keyring, i)->id, id))
            return key_at(keyring, i)->key;
    }
    return NULL;
}

static void explain_absence(const rpki_keyring_t *keyring, const char *name, rpki_error_t *error)
{
    if (keyring->load_failure)
        *error = *keyring->load_failure;
    else
        rpki_fail(error,
                  "the private key %s/%s" RPKI_KEY_SUFFIX " is not loaded: if it is new, reload "
                  "httpd gracefully; if it is gone, put it back from a backup",
                  keyring->directory, name);
}

EVP_PKEY *rpki_keyring_require(const rpki_keyring_t *keyring, const rpki_key_id_t *id,
                               apr_pool_t *pool, rpki_error_t *error)
{
    EVP_PKEY *key = rpki_keyring_find(keyring, id);
    if (!key)
        explain_absence(keyring, rpki_key_id_hex(id, pool), error);
    return key;
}

EVP_PKEY *rpki_keyring_require_named(const rpki_keyring_t *keyring, const char *name,
                                     rpki_error_t *error)
{
    EVP_PKEY *key = find_named(keyring, name);
    if (!key)
        explain_absence(keyring, name, error);
    return key;
}

static bool decode_entry(rpki_keyring_t *keyring, const char *name, rpki_bytes_t pem,
                         rpki_private_key_t *entry, rpki_error_t *error)
{
    entry->key = rpki_key_from_pem(pem, keyring->pool, error);
    if (!entry->key || !rpki_key_identify(entry->key, &entry->id, error))
        return false;
    entry->name =
        name ? apr_pstrdup(keyring->pool, name) : rpki_key_id_hex(&entry->id, keyring->pool);
    return true;
}

static bool load_file(rpki_keyring_t *keyring, const char *file, rpki_error_t *error)
{
    const char *suffix = strrchr(file, '.');
    if (!suffix || strcmp(suffix, RPKI_KEY_SUFFIX) != 0)
        return true;
    const char *name = apr_pstrmemdup(keyring->pool, file, (size_t)(suffix - file));
    if (find_named(keyring, name))
        return true;

    const char *path = rpki_format(keyring->pool, "%s/%s", keyring->directory, file);
    rpki_bytes_t pem;
    if (!rpki_file_read(path, RPKI_MAX_KEY_FILE_SIZE, &pem, keyring->pool, error))
        return error->code == ENOENT; /* destroyed since the directory was read */
    rpki_private_key_t entry;
    bool decoded = decode_entry(keyring, name, pem, &entry, error);
    OPENSSL_cleanse((void *)pem.data, pem.size);
    if (!decoded)
        return rpki_fail_within(error, "%s is damaged, so put it back from a backup", path);
    APR_ARRAY_PUSH(keyring->keys, rpki_private_key_t) = entry;
    return true;
}

bool rpki_keyring_load(rpki_keyring_t *keyring, rpki_error_t *error)
{
    DIR *directory = opendir(keyring->directory);
    if (!directory)
        return rpki_fail_system(error, errno, "cannot read the private keys in %s (%s)",
                                keyring->directory,
                                errno == EACCES ? "run this as their owner, normally root"
                                                : "put them back from a backup");
    bool loaded = true;
    for (const struct dirent *entry; loaded && (entry = readdir(directory));)
        loaded = load_file(keyring, entry->d_name, error);
    closedir(directory);
    return loaded;
}

static bool store_file(rpki_keyring_t *keyring, const char *name, rpki_bytes_t pem,
                       apr_pool_t *pool, rpki_error_t *error)
{
    if (keyring->load_failure) {
        *error = *keyring->load_failure;
        return false;
    }
    if (keyring->key_writer)
        return rpki_key_writer_store(keyring->key_writer, name, pem, pool, error);
    return rpki_key_file_store(keyring->directory, name, pem, pool, error);
}

bool rpki_keyring_add(rpki_keyring_t *keyring, const char *name, rpki_bytes_t pem, apr_pool_t *pool,
                      rpki_error_t *error)
{
    rpki_private_key_t entry;
    if (!decode_entry(keyring, name, pem, &entry, error) ||
        !store_file(keyring, entry.name, pem, pool, error))
        return false;
    APR_ARRAY_PUSH(keyring->keys, rpki_private_key_t) = entry;
    return true;
}

bool rpki_keyring_generate_named(rpki_keyring_t *keyring, const char *name, apr_pool_t *pool,
                                 rpki_error_t *error)
{
    EVP_PKEY *key = rpki_key_generate(pool, error);
    rpki_bytes_t pem;
    return key && rpki_key_to_pem(key, &pem, pool, error) &&
           rpki_keyring_add(keyring, name, pem, pool, error);
}

bool rpki_keyring_generate(rpki_keyring_t *keyring, rpki_key_id_t *id, apr_pool_t *pool,
                           rpki_error_t *error)
{
    if (!rpki_keyring_generate_named(keyring, NULL, pool, error))
        return false;
    *id = key_at(keyring, keyring->keys->nelts - 1)->id;
    return true;
}

bool rpki_keyring_destroy(rpki_keyring_t *keyring, const rpki_key_id_t *id, apr_pool_t *pool,
                          rpki_error_t *error)
{
    return store_file(keyring, rpki_key_id_hex(id, pool), (rpki_bytes_t){0}, pool, error);
}
