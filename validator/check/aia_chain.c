#include "validator/check/aia_chain.h"

#include <string.h>
#include <sys/stat.h>

#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/saved_file.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

enum {
    MAX_STEPS = 2000 /* above any --max-depth */
};

static bool certifies(rpki_examination_t *step, const rpki_bytes_t *key_id)
{
    return step->object.type == RPKI_OBJECT_CERTIFICATE && rpki_examination_decode(step) &&
           rpki_bytes_equal(*key_id, RPKI_BYTES_OF(step->object.certificate.key.id.bytes));
}

/* From the first copy that has such a file. With a key, it must be a certificate for that. */
static bool read_uri(const char *uri, const rpki_bytes_t *key_id, rpki_examination_t *step,
                     const rpki_settings_t *settings, apr_pool_t *pool)
{
    apr_pool_t *brief = rpki_pool_create(pool); /* so that the directories do not stay open */
    const apr_array_header_t *directories = rpki_mirror_directories(settings->mirror, uri, brief);
    const char *name = rpki_file_name_of(uri);
    bool found = false;
    int next = 0;

    do {
        const rpki_directory_t *directory = APR_ARRAY_IDX(directories, next++, rpki_directory_t *);

        rpki_examination_begin(step, uri, rpki_directory_path_of(directory, name, pool), settings,
                               pool);
        found = rpki_examination_read(step, directory, name, RPKI_RULE_PATH_BROKEN) &&
                (!key_id || certifies(step, key_id));
    } while (!found && next < directories->nelts);
    apr_pool_destroy(brief);
    return found;
}

static bool read_target(const char *target, rpki_examination_t *step,
                        const rpki_settings_t *settings, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_bytes_t text = rpki_bytes_from_text(target);
    rpki_error_t ignored;

    if (rpki_uri_is_rsync(text)) {
        const char *fault = rpki_rsync_uri_fault(text);

        if (fault)
            return rpki_fail(error, "%s %s", target, fault);
        return read_uri(target, NULL, step, settings, pool) ||
               rpki_fail(error, "%s", step->findings.problems->message);
    }
    rpki_examination_begin(step, NULL, target, settings, pool);
    if (!rpki_file_read(target, RPKI_MAX_OBJECT_SIZE, &step->contents, pool, error))
        return false;

    rpki_bytes_t der;
    if (rpki_der_or_pem(step->contents, &der, pool, &ignored))
        step->contents = der;
    step->verdict.hash = rpki_sha256(step->contents);
    return true;
}

/* A CRL has no such extension. By RFC 6481 section 2.2, the manifest beside it has its name. */
static const char *issuer_uri_of(const rpki_examination_t *step, apr_pool_t *pool)
{
    const char *file = step->verdict.file;
    rpki_object_t manifest;
    rpki_error_t ignored;
    rpki_bytes_t contents;

    if (step->object.type != RPKI_OBJECT_CRL)
        return rpki_certificate_uri(&step->object.certificate, RPKI_ACCESS_ISSUER);
    if (rpki_object_type_by_name(file) != RPKI_OBJECT_CRL)
        return NULL;

    const char *path = rpki_format(pool, "%.*s.mft", (int)(strrchr(file, '.') - file), file);
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        !rpki_file_read(path, RPKI_MAX_OBJECT_SIZE, &contents, pool, &ignored) ||
        !rpki_object_parse(RPKI_OBJECT_MANIFEST, contents, &manifest, pool, &ignored))
        return NULL;
    return rpki_certificate_uri(&manifest.certificate, RPKI_ACCESS_ISSUER);
}

static bool is_among(const apr_array_header_t *steps, const rpki_examination_t *step)
{
    for (int i = 0; i < steps->nelts; i++) {
        if (rpki_hash_equal(&APR_ARRAY_IDX(steps, i, rpki_examination_t).verdict.hash,
                            &step->verdict.hash))
            return true;
    }
    return false;
}

/* Replaces a decoded object with its issuer's certificate, if that is where it says. */
static bool step_up(rpki_examination_t *step, const rpki_settings_t *settings, apr_pool_t *pool)
{
    const char *uri = issuer_uri_of(step, pool);
    rpki_bytes_t key_id = rpki_object_authority_key_id(&step->object);

    return uri && read_uri(uri, &key_id, step, settings, pool);
}

apr_array_header_t *rpki_aia_chain_follow(const char *target, const rpki_settings_t *settings,
                                          apr_pool_t *pool, rpki_error_t *error)
{
    apr_array_header_t *steps = apr_array_make(pool, 1, sizeof(rpki_examination_t));
    rpki_examination_t step;

    if (!read_target(target, &step, settings, pool, error))
        return NULL;
    rpki_examination_decode(&step);
    do {
        APR_ARRAY_PUSH(steps, rpki_examination_t) = step;
    } while (step.verdict.decoded && steps->nelts < MAX_STEPS && step_up(&step, settings, pool) &&
             !is_among(steps, &step));
    return steps;
}
