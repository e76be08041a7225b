#include "validator/check/partial_walk.h"

#include <sys/stat.h>

#include <apr_hash.h>
#include <apr_strings.h>

struct rpki_survey {
    const rpki_settings_t *settings;
    apr_pool_t *pool;
    apr_hash_t *wanted_keys;
    apr_hash_t *wanted_hashes;
    apr_hash_t *wanted_names;

    /* Of rpki_sighting_t */
    apr_hash_t *by_file;
    apr_hash_t *by_hash;
    apr_hash_t *by_key;
    apr_hash_t *by_uri;
    apr_hash_t *crls;
};

rpki_survey_t *rpki_survey_create(const rpki_settings_t *settings, apr_pool_t *pool)
{
    rpki_survey_t survey = {settings, pool, .wanted_keys = apr_hash_make(pool),
                            .wanted_hashes = apr_hash_make(pool),
                            .wanted_names = apr_hash_make(pool)};

    return apr_pmemdup(pool, &survey, sizeof survey);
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

void rpki_survey_include(rpki_survey_t *survey, const apr_array_header_t *ascent)
{
    for (int i = 0; i < ascent->nelts; i++) {
        const rpki_examination_t *step = &APR_ARRAY_IDX(ascent, i, rpki_examination_t);

        set(survey->wanted_hashes, RPKI_BYTES_OF(step->verdict.hash.bytes), "");
        set(survey->wanted_names, name_of(&step->verdict), "");
        set(survey->wanted_keys, rpki_object_authority_key_id(&step->object), "");
    }
}

static void remember(apr_hash_t *table, rpki_bytes_t key, const rpki_sighting_t *sighting)
{
    const rpki_sighting_t *earlier = get(table, key);

    if (!earlier || (!earlier->verdict->valid && sighting->verdict->valid))
        set(table, key, sighting);
}

static void observe(void *context, const rpki_verdict_t *verdict, const rpki_chain_t *issuer)
{
    const rpki_survey_t *survey = context;
    bool has_name = get(survey->wanted_names, name_of(verdict));
    bool has_hash = get(survey->wanted_hashes, RPKI_BYTES_OF(verdict->hash.bytes));
    bool is_step = verdict->type == RPKI_OBJECT_CERTIFICATE ||
                   verdict->type == RPKI_OBJECT_MANIFEST || verdict->type == RPKI_OBJECT_CRL;

    if (!has_name && !has_hash && !is_step)
        return;

    rpki_sighting_t *sighting = apr_palloc(survey->pool, sizeof *sighting);
    *sighting = (rpki_sighting_t){rpki_verdict_copy(verdict, survey->pool), issuer};
    if (has_name)
        remember(survey->by_file, file_identity(verdict, survey->pool), sighting);
    if (has_hash)
        remember(survey->by_hash, RPKI_BYTES_OF(verdict->hash.bytes), sighting);
    if (verdict->authority || !issuer)
        remember(survey->by_key, RPKI_BYTES_OF(verdict->key_id.bytes), sighting);
    if (verdict->type == RPKI_OBJECT_CRL)
        remember(survey->crls, RPKI_BYTES_OF(issuer->key_id.bytes), sighting);
    else
        remember(survey->by_uri, rpki_bytes_from_text(verdict->uri), sighting);
}

static bool is_wanted(void *context, const rpki_verdict_t *certificate)
{
    const rpki_survey_t *survey = context;

    return get(survey->wanted_keys, RPKI_BYTES_OF(certificate->key_id.bytes));
}

void rpki_survey_walk(rpki_survey_t *survey, bool everywhere)
{
    apr_pool_t *pool = survey->pool;

    survey->by_file = apr_hash_make(pool);
    survey->by_hash = apr_hash_make(pool);
    survey->by_key = apr_hash_make(pool);
    survey->by_uri = apr_hash_make(pool);
    survey->crls = apr_hash_make(pool);
    rpki_walk(survey->settings,
              &(rpki_observer_t){observe, everywhere ? NULL : is_wanted, survey, NULL}, pool);
}

const rpki_sighting_t *rpki_survey_object(const rpki_survey_t *survey, const rpki_verdict_t *file)
{
    const rpki_sighting_t *itself = get(survey->by_file, file_identity(file, survey->pool));

    return itself ? itself : get(survey->by_hash, RPKI_BYTES_OF(file->hash.bytes));
}

const rpki_sighting_t *rpki_survey_key(const rpki_survey_t *survey, rpki_bytes_t key_id)
{
    return get(survey->by_key, key_id);
}

const rpki_sighting_t *rpki_survey_uri(const rpki_survey_t *survey, const char *uri)
{
    return get(survey->by_uri, rpki_bytes_from_text(uri));
}

const rpki_sighting_t *rpki_survey_crl(const rpki_survey_t *survey, const rpki_key_id_t *key_id)
{
    return get(survey->crls, RPKI_BYTES_OF(key_id->bytes));
}
