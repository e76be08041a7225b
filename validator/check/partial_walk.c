#include "validator/check/partial_walk.h"

#include <sys/stat.h>

#include <apr_hash.h>
#include <apr_strings.h>

#include "lib/base/text.h"

struct rpki_partial_walk {
    const rpki_settings_t *settings;
    apr_pool_t *pool;
    apr_hash_t *wanted_keys;
    apr_hash_t *wanted_hashes;
    apr_hash_t *wanted_names;
    apr_hash_t *wanted_uris;
    const char *fault;

    /* Of rpki_walked_object_t */
    apr_hash_t *by_file;
    apr_hash_t *by_hash;
    apr_hash_t *by_key;
    apr_hash_t *by_uri;
    apr_hash_t *steps;
    apr_hash_t *crls;
};

rpki_partial_walk_t *rpki_partial_walk_create(const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_partial_walk_t walk = {settings,
                                pool,
                                .wanted_keys = apr_hash_make(pool),
                                .wanted_hashes = apr_hash_make(pool),
                                .wanted_names = apr_hash_make(pool),
                                .wanted_uris = apr_hash_make(pool)};

    return apr_pmemdup(pool, &walk, sizeof walk);
}

static void *get(apr_hash_t *table, rpki_bytes_t key)
{
    return key.size ? apr_hash_get(table, key.data, (apr_ssize_t)key.size) : NULL;
}

static void set(apr_hash_t *table, rpki_bytes_t key, const void *value)
{
    if (key.size)
        apr_hash_set(table, rpki_bytes_copy(key, apr_hash_pool_get(table)).data,
                     (apr_ssize_t)key.size, value);
}

static rpki_bytes_t name_of(const rpki_verdict_t *verdict)
{
    return rpki_bytes_from_text(rpki_file_name_of(verdict->file));
}

/* The same for every path that leads to one file. Absent if there is no such file. */
static rpki_bytes_t file_identity(const rpki_verdict_t *verdict, apr_pool_t *pool)
{
    rpki_buffer_t identity = {.pool = pool};
    struct stat status;

    if (stat(verdict->file, &status) != 0)
        return (rpki_bytes_t){0};
    rpki_buffer_add(&identity, &status.st_dev, sizeof status.st_dev);
    rpki_buffer_add(&identity, &status.st_ino, sizeof status.st_ino);
    rpki_buffer_add_text(&identity, rpki_file_name_of(verdict->file));
    return rpki_buffer_bytes(&identity);
}

void rpki_partial_walk_include(rpki_partial_walk_t *walk, const apr_array_header_t *aia_chain)
{
    for (int i = 0; i < aia_chain->nelts; i++) {
        const rpki_examination_t *step = &APR_ARRAY_IDX(aia_chain, i, rpki_examination_t);

        set(walk->wanted_hashes, RPKI_BYTES_OF(step->verdict.hash.bytes), "");
        set(walk->wanted_names, name_of(&step->verdict), "");
        set(walk->wanted_keys, rpki_object_authority_key_id(&step->object), "");
    }
}

void rpki_partial_walk_include_uri(rpki_partial_walk_t *walk, const char *uri)
{
    set(walk->wanted_uris, rpki_bytes_from_text(uri), "");
}

static void remember(apr_hash_t *table, rpki_bytes_t key, const rpki_walked_object_t *walked)
{
    const rpki_walked_object_t *earlier = get(table, key);

    if (!earlier || (!earlier->verdict->valid && walked->verdict->valid))
        set(table, key, walked);
}

/* The URI is not enough, since any RRDP server can have a file under any URI. */
static rpki_bytes_t step_key(const rpki_partial_walk_t *walk, const char *uri,
                             const rpki_key_id_t *key_id)
{
    return rpki_bytes_from_text(
        apr_pstrcat(walk->pool, rpki_hex(RPKI_BYTES_OF(key_id->bytes), walk->pool), uri, NULL));
}

static void observe(void *context, const rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    rpki_partial_walk_t *walk = context;
    const rpki_problem_t *fault = rpki_problem_find(verdict->problems, RPKI_RULE_MIRROR_FAILURE);
    bool has_uri = get(walk->wanted_uris, rpki_bytes_from_text(verdict->uri));
    bool has_name = get(walk->wanted_names, name_of(verdict));
    bool has_hash = get(walk->wanted_hashes, RPKI_BYTES_OF(verdict->hash.bytes));
    bool is_step = verdict->type == RPKI_OBJECT_CERTIFICATE ||
                   verdict->type == RPKI_OBJECT_MANIFEST || verdict->type == RPKI_OBJECT_CRL;

    if (fault && !walk->fault)
        walk->fault = apr_pstrdup(walk->pool, fault->message);
    if (!has_uri && !has_name && !has_hash && !is_step)
        return;

    rpki_walked_object_t *walked = apr_palloc(walk->pool, sizeof *walked);
    *walked = (rpki_walked_object_t){rpki_verdict_copy(verdict, walk->pool), issuer};
    if (has_name)
        remember(walk->by_file, file_identity(verdict, walk->pool), walked);
    if (has_hash)
        remember(walk->by_hash, RPKI_BYTES_OF(verdict->hash.bytes), walked);
    if (verdict->authority || !issuer)
        remember(walk->by_key, RPKI_BYTES_OF(verdict->key_id.bytes), walked);
    if (verdict->type == RPKI_OBJECT_CRL)
        remember(walk->crls, RPKI_BYTES_OF(issuer->key_id.bytes), walked);
    if (verdict->authority)
        remember(walk->steps, step_key(walk, verdict->uri, &verdict->key_id), walked);
    else if (verdict->type == RPKI_OBJECT_MANIFEST)
        remember(walk->steps, step_key(walk, verdict->uri, &issuer->key_id), walked);
    if (has_uri)
        remember(walk->by_uri, rpki_bytes_from_text(verdict->uri), walked);
}

static bool is_wanted(void *context, const rpki_verdict_t *certificate)
{
    const rpki_partial_walk_t *walk = context;

    return get(walk->wanted_keys, RPKI_BYTES_OF(certificate->key_id.bytes));
}

void rpki_partial_walk_walk(rpki_partial_walk_t *walk, bool everywhere)
{
    apr_pool_t *pool = walk->pool;

    walk->by_file = apr_hash_make(pool);
    walk->by_hash = apr_hash_make(pool);
    walk->by_key = apr_hash_make(pool);
    walk->by_uri = apr_hash_make(pool);
    walk->steps = apr_hash_make(pool);
    walk->crls = apr_hash_make(pool);
    rpki_walk(walk->settings,
              &(rpki_observer_t){observe, everywhere ? NULL : is_wanted, walk, NULL, NULL}, pool);
}

const char *rpki_partial_walk_fault(const rpki_partial_walk_t *walk)
{
    return walk->fault;
}

const rpki_walked_object_t *rpki_partial_walk_object(const rpki_partial_walk_t *walk,
                                                     const rpki_verdict_t *file)
{
    const rpki_walked_object_t *itself = get(walk->by_file, file_identity(file, walk->pool));

    return itself ? itself : get(walk->by_hash, RPKI_BYTES_OF(file->hash.bytes));
}

const rpki_walked_object_t *rpki_partial_walk_key(const rpki_partial_walk_t *walk,
                                                  rpki_bytes_t key_id)
{
    return get(walk->by_key, key_id);
}

const rpki_walked_object_t *rpki_partial_walk_step(const rpki_partial_walk_t *walk, const char *uri,
                                                   const rpki_key_id_t *key_id)
{
    return uri ? get(walk->steps, step_key(walk, uri, key_id)) : NULL;
}

const rpki_walked_object_t *rpki_partial_walk_uri(const rpki_partial_walk_t *walk, const char *uri)
{
    return get(walk->by_uri, rpki_bytes_from_text(uri));
}

const rpki_walked_object_t *rpki_partial_walk_crl(const rpki_partial_walk_t *walk,
                                                  const rpki_key_id_t *key_id)
{
    return get(walk->crls, RPKI_BYTES_OF(key_id->bytes));
}
