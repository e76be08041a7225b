#include "ca/maintenance/last_tree.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

#include "ca/issuing/products.h"
#include "ca/keys/key_pair.h"
#include "lib/base/file.h"
#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/encoding/integer.h"
#include "lib/objects/object.h"
#include "lib/resources/resources_text.h"

typedef struct {
    rpki_last_tree_t *tree;
    const rpki_class_t *class;
    const char *directory;
    rpki_verifier_t *verifiers[RPKI_KEY_STAGES];
    apr_array_header_t *warnings;
    apr_pool_t *pool;
} point_t;

bool rpki_serial_from(rpki_bytes_t integer, rpki_serial_t *serial)
{
    if (integer.size != sizeof serial->bytes)
        return false;
    memcpy(serial->bytes, integer.data, integer.size);
    return true;
}

const rpki_last_series_t *rpki_last_series_of(const rpki_last_tree_t *tree, const rpki_key_id_t *id)
{
    for (int i = 0; i < tree->series->nelts; i++) {
        const rpki_last_series_t *series = &APR_ARRAY_IDX(tree->series, i, rpki_last_series_t);
        if (rpki_key_id_equal(&series->issuer, id))
            return series;
    }
    return NULL;
}

static bool read_object(const char *path, rpki_object_t *object, apr_pool_t *pool,
                        rpki_error_t *error)
{
    struct stat status;
    rpki_bytes_t bytes;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return rpki_fail(error, "%s is not a file", path);
    if (!rpki_file_read(path, RPKI_MAX_OBJECT_SIZE, &bytes, pool, error))
        return false;
    return rpki_object_parse(rpki_object_type_by_name(path), bytes, object, pool, error) ||
           rpki_fail_within(error, "%s", path);
}

static bool check_signed(const char *path, const rpki_object_t *object, rpki_verifier_t *verifier,
                         apr_pool_t *pool, rpki_error_t *error)
{
    rpki_findings_t findings = {.policy = &(rpki_policy_t){0}, .pool = pool};
    if (rpki_object_type_is_signed(object->type))
        rpki_signed_object_verify(&object->wrapper, &object->certificate, &findings);
    const rpki_signature_t *signature =
        object->type == RPKI_OBJECT_CRL ? &object->crl.signature : &object->certificate.signature;
    return (findings.errors == 0 && rpki_verify(verifier, signature)) ||
           rpki_fail(error, "%s does not bear this CA's signature", path);
}

static rpki_issued_t issued_of(const rpki_certificate_t *certificate, const rpki_key_id_t *issuer)
{
    rpki_issued_t issued = {.issuer = *issuer, .not_after = certificate->not_after};
    issued.present = rpki_serial_from(certificate->serial, &issued.serial);
    return issued;
}

static bool take_header(const char *path, rpki_bytes_t number, rpki_time_t this_update,
                        rpki_manifest_header_t *header, apr_pool_t *pool, rpki_error_t *error)
{
    uint64_t value;
    if (!rpki_parse_unsigned(rpki_integer_decimal(number, pool), INT64_MAX / 2, &value))
        return rpki_fail(error, "%s has a number that this CA cannot continue from", path);
    if (header->number < (int64_t)value)
        header->number = (int64_t)value;
    if (header->this_update < this_update)
        header->this_update = this_update;
    return true;
}

static bool read_series(point_t *point, rpki_stage_t stage, rpki_error_t *error)
{
    apr_pool_t *pool = point->pool;
    const rpki_class_key_t *key = &point->class->keys[stage];
    rpki_certificate_t ours;
    if (!rpki_certificate_parse(key->certificate, &ours, pool, error))
        return false;
    rpki_verifier_t *verifier = point->verifiers[stage] = rpki_verifier_create(&ours.key, pool);

    const char *stem =
        rpki_format(pool, "%s/%s", point->directory, rpki_key_id_hex(&key->id, pool));
    const char *path = rpki_format(pool, "%s.crl", stem);
    if (access(path, F_OK) != 0 && errno == ENOENT) {
        APR_ARRAY_PUSH(point->warnings, const char *) =
            rpki_format(pool,
                        "%s is missing: whatever the %s key of class %s revoked after the backup "
                        "is valid again",
                        path, rpki_stage_name(stage), point->class->name);
        return true;
    }
    rpki_last_series_t series = {.issuer = key->id};
    rpki_object_t object;
    if (!read_object(path, &object, pool, error) ||
        !check_signed(path, &object, verifier, pool, error) ||
        !take_header(path, object.crl.number, object.crl.this_update, &series.header, pool, error))
        return false;
    series.crl = object.crl;

    path = rpki_format(pool, "%s.mft", stem);
    if (access(path, F_OK) == 0) {
        if (!read_object(path, &object, pool, error) ||
            !check_signed(path, &object, verifier, pool, error) ||
            !take_header(path, object.manifest.number, object.manifest.this_update, &series.header,
                         pool, error))
            return false;
        series.manifest_certificate = issued_of(&object.certificate, &key->id);
    }
    APR_ARRAY_PUSH(point->tree->series, rpki_last_series_t) = series;
    return true;
}

static void keep_product(const point_t *point, const char *name, const rpki_object_t *object,
                         rpki_issued_t issued)
{
    apr_pool_t *pool = point->pool;
    if (object->type == RPKI_OBJECT_ROA) {
        for (size_t i = 0; i < object->roa.prefix_count; i++) {
            const rpki_roa_prefix_t *prefix = &object->roa.prefixes[i];
            rpki_origin_t origin = {object->roa.asn, prefix->family, prefix->range,
                                    prefix->max_length};
            apr_hash_set(point->tree->origins, rpki_origin_describe(&origin, pool),
                         APR_HASH_KEY_STRING, "");
        }
        return;
    }
    rpki_last_certificate_t *certificate = apr_palloc(pool, sizeof *certificate);
    certificate->issued = issued;
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++)
        certificate->resources.sets[family] =
            rpki_set_format(family, object->certificate.resources.sets[family], pool);
    apr_hash_set(point->tree->certificates, rpki_format(pool, "%s/%s", point->class->name, name),
                 APR_HASH_KEY_STRING, certificate);
}

/*
 * What a key from after the backup signed cannot be checked. It is believed all the same, or a
 * rollover would count as the revocation of everything: it can only keep what the backup holds.
 */
static bool read_product(const point_t *point, const char *name, apr_pool_t *scratch,
                         rpki_error_t *error)
{
    const char *path = rpki_format(scratch, "%s/%s", point->directory, name);
    rpki_object_t object;
    if (!read_object(path, &object, scratch, error))
        return false;
    rpki_key_id_t issuer = {0};
    rpki_bytes_t named = object.certificate.authority_key_id;
    if (named.size != sizeof issuer.bytes)
        return rpki_fail(error, "%s names no issuer", path);
    memcpy(issuer.bytes, named.data, named.size);

    rpki_stage_t stage = rpki_class_stage_of(point->class, &issuer);
    if (stage != RPKI_KEY_STAGES && point->verifiers[stage] &&
        !check_signed(path, &object, point->verifiers[stage], scratch, error))
        return false;
    const rpki_last_series_t *series = rpki_last_series_of(point->tree, &issuer);
    if (!series || !rpki_crl_find(&series->crl, object.certificate.serial))
        keep_product(point, name, &object, issued_of(&object.certificate, &issuer));
    return true;
}

static bool read_point(point_t *point, rpki_error_t *error)
{
    for (rpki_stage_t stage = 0; stage < RPKI_KEY_STAGES; stage++) {
        if (point->class->keys[stage].certificate.data && !read_series(point, stage, error))
            return false;
    }
    DIR *directory = opendir(point->directory);
    if (!directory)
        return errno == ENOENT ||
               rpki_fail_system(error, errno, "cannot read %s", point->directory);
    apr_pool_t *scratch = rpki_pool_create(point->pool);
    for (const struct dirent *entry; (entry = readdir(directory)); apr_pool_clear(scratch)) {
        rpki_object_type_t type = rpki_object_type_by_name(entry->d_name);
        rpki_error_t fault;
        if ((type == RPKI_OBJECT_CERTIFICATE || type == RPKI_OBJECT_ROA) &&
            !read_product(point, entry->d_name, scratch, &fault))
            APR_ARRAY_PUSH(point->warnings, const char *) =
                rpki_format(point->pool, "passed over: %s", fault.message);
    }
    closedir(directory);
    return true;
}

bool rpki_last_tree_read(const char *path, const apr_array_header_t *classes,
                         rpki_last_tree_t *tree, apr_array_header_t *warnings, apr_pool_t *pool,
                         rpki_error_t *error)
{
    char root[PATH_MAX];
    if (!realpath(rpki_format(pool, "%s/publish/current", path), root) && !realpath(path, root))
        return rpki_fail_system(error, errno, "cannot read the published tree %s", path);
    *tree = (rpki_last_tree_t){apr_array_make(pool, 1, sizeof(rpki_last_series_t)),
                               apr_hash_make(pool), apr_hash_make(pool)};
    for (int i = 0; i < classes->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(classes, i, rpki_class_t);
        point_t point = {tree, class, rpki_format(pool, "%s/%s", root, class->name),
                         .warnings = warnings, .pool = pool};
        if (!read_point(&point, error))
            return false;
    }
    return tree->series->nelts > 0 ||
           rpki_fail(error,
                     "%s has no CRL of any key in the backup: it must be a copy of this CA's "
                     "publish/current, with a folder for each class",
                     path);
}
