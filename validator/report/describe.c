#include "validator/report/describe.h"

#include <apr_strings.h>

#include "lib/base/text.h"
#include "lib/encoding/integer.h"
#include "lib/resources/resources_text.h"

typedef struct {
    json_t *fields;
    apr_pool_t *pool;
} writer_t;

static const char *const location_keys[RPKI_ACCESS_COUNT] = {
    [RPKI_ACCESS_CRL] = "crl_distribution_point",
    [RPKI_ACCESS_ISSUER] = "ca_issuers",
    [RPKI_ACCESS_REPOSITORY] = "ca_repository",
    [RPKI_ACCESS_MANIFEST] = "rpki_manifest",
    [RPKI_ACCESS_NOTIFY] = "rpki_notify",
    [RPKI_ACCESS_OBJECT] = "signed_object",
    [RPKI_ACCESS_OBJECT_REPOSITORY] = "signed_object_repository",
};

static json_t *printable(const writer_t *writer, const char *text)
{
    return json_string(rpki_printable(text, writer->pool));
}

static void put(const writer_t *writer, const char *key, json_t *value)
{
    json_object_set_new(writer->fields, key, value);
}

static void put_text(const writer_t *writer, const char *key, const char *text)
{
    put(writer, key, printable(writer, text));
}

static void put_hex(const writer_t *writer, const char *key, rpki_bytes_t bytes)
{
    if (bytes.data)
        put_text(writer, key, rpki_hex(bytes, writer->pool));
}

static void put_time(const writer_t *writer, const char *key, rpki_time_t time)
{
    put_text(writer, key, rpki_time_format(time, writer->pool));
}

static json_t *put_list(const writer_t *writer, const char *key)
{
    json_t *list = json_array();

    put(writer, key, list);
    return list;
}

static writer_t append_object(const writer_t *writer, json_t *list)
{
    writer_t inner = {json_object(), writer->pool};

    json_array_append_new(list, inner.fields);
    return inner;
}

static void describe_locations(const writer_t *writer, const rpki_certificate_t *certificate)
{
    for (rpki_access_t access = 0; access < RPKI_ACCESS_COUNT; access++) {
        const rpki_location_t *location = certificate->locations[access];
        json_t *list = location ? put_list(writer, location_keys[access]) : NULL;

        for (; location; location = location->next)
            json_array_append_new(list, printable(writer, location->uri));
    }
}

static void describe_certificate(const writer_t *writer, const rpki_certificate_t *certificate)
{
    const rpki_public_key_t *key = &certificate->key;
    apr_pool_t *pool = writer->pool;

    put_text(writer, "serial", rpki_integer_hex(certificate->serial, pool));
    put_text(writer, "signature_algorithm", rpki_oid_text(certificate->signature.algorithm, pool));
    put_text(writer, "issuer", rpki_name_text(certificate->issuer.der, pool));
    put_text(writer, "subject", rpki_name_text(certificate->subject.der, pool));
    put_time(writer, "not_before", certificate->not_before);
    put_time(writer, "not_after", certificate->not_after);
    put_text(writer, "key_algorithm", rpki_oid_text(key->algorithm, pool));
    if (key->modulus.data)
        put(writer, "key_bits", json_integer((json_int_t)rpki_public_key_modulus_bits(key)));
    put(writer, "ca", json_boolean(certificate->is_ca));
    put_hex(writer, "ski", certificate->subject_key_id);
    put_hex(writer, "aki", certificate->authority_key_id);
    describe_locations(writer, certificate);
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t set = certificate->resources.sets[family];

        if (set.inherit || set.count > 0)
            put_text(writer, rpki_family_name(family), rpki_set_format(family, set, pool));
    }
}

static void describe_crl(const writer_t *writer, const rpki_crl_t *crl)
{
    apr_pool_t *pool = writer->pool;

    put_text(writer, "signature_algorithm", rpki_oid_text(crl->signature.algorithm, pool));
    put_text(writer, "issuer", rpki_name_text(crl->issuer.der, pool));
    put_hex(writer, "aki", crl->authority_key_id);
    if (crl->number.data)
        put_text(writer, "number", rpki_integer_decimal(crl->number, pool));
    put_time(writer, "this_update", crl->this_update);
    put_time(writer, "next_update", crl->next_update);

    json_t *list = put_list(writer, "revoked");
    for (size_t i = 0; i < crl->entry_count; i++) {
        writer_t entry = append_object(writer, list);

        put_text(&entry, "serial", rpki_integer_hex(crl->entries[i].serial, pool));
        put_time(&entry, "date", crl->entries[i].date);
    }
}

static void describe_manifest(const writer_t *writer, const rpki_manifest_t *manifest)
{
    put_text(writer, "number", rpki_integer_decimal(manifest->number, writer->pool));
    put_time(writer, "this_update", manifest->this_update);
    put_time(writer, "next_update", manifest->next_update);

    json_t *list = put_list(writer, "files");
    for (size_t i = 0; i < manifest->entry_count; i++) {
        writer_t entry = append_object(writer, list);

        put_text(&entry, "name", manifest->entries[i].name);
        put_hex(&entry, "sha256", RPKI_BYTES_OF(manifest->entries[i].hash.bytes));
    }
}

static void describe_roa(const writer_t *writer, const rpki_roa_t *roa)
{
    char text[RPKI_RANGE_TEXT_SIZE];

    put(writer, "asn", json_integer(roa->asn));

    json_t *list = put_list(writer, "prefixes");
    for (size_t i = 0; i < roa->prefix_count; i++) {
        const rpki_roa_prefix_t *prefix = &roa->prefixes[i];
        writer_t entry = append_object(writer, list);

        put_text(&entry, "prefix", rpki_range_print(prefix->family, prefix->range, text));
        put(&entry, "max_length", json_integer(prefix->max_length));
    }
}

static void describe_aspa(const writer_t *writer, const rpki_aspa_t *aspa)
{
    put(writer, "customer", json_integer(aspa->customer));

    json_t *list = put_list(writer, "providers");
    for (size_t i = 0; i < aspa->provider_count; i++)
        json_array_append_new(list, json_integer(aspa->providers[i]));
}

static void describe_vcard(const writer_t *writer, const char *vcard)
{
    json_t *list = put_list(writer, "vcard");
    char *rest = NULL;

    for (const char *line = apr_strtok(apr_pstrdup(writer->pool, vcard), "\r\n", &rest); line;
         line = apr_strtok(NULL, "\r\n", &rest))
        json_array_append_new(list, printable(writer, line));
}

static void describe_signed(const writer_t *writer, const rpki_object_t *object)
{
    writer_t signer = {json_object(), writer->pool};

    if (object->type == RPKI_OBJECT_MANIFEST)
        describe_manifest(writer, &object->manifest);
    else if (object->type == RPKI_OBJECT_ROA)
        describe_roa(writer, &object->roa);
    else if (object->type == RPKI_OBJECT_ASPA)
        describe_aspa(writer, &object->aspa);
    else
        describe_vcard(writer, object->vcard);
    if (object->wrapper.has_signing_time)
        put_time(writer, "signing_time", object->wrapper.signing_time);
    describe_certificate(&signer, &object->certificate);
    put(writer, "certificate", signer.fields);
}

void rpki_describe(const rpki_object_t *object, json_t *fields, apr_pool_t *pool)
{
    writer_t writer = {fields, pool};

    put_text(&writer, "type", rpki_object_type_name(object->type));
    if (object->type == RPKI_OBJECT_CRL)
        describe_crl(&writer, &object->crl);
    else if (rpki_object_type_is_signed(object->type))
        describe_signed(&writer, object);
    else
        describe_certificate(&writer, &object->certificate);
}
