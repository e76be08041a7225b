#include "validator/output/slurm.h"

#include <string.h>

#include <apr_hash.h>
#include <apr_strings.h>
#include <jansson.h>

#include "lib/base/file.h"
#include "lib/base/openssl.h"
#include "lib/base/saved_file.h"
#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

RPKI_OWNABLE(json_t, json_decref)

enum {
    MAX_FILE_SIZE = 64 << 20,
    MAX_MEMBERS = 5,
    MAX_PREFIX_LENGTH = 128,
    ANY_ASN = -1
};

/* Filters are the keys of hash tables, so these have no padding. */
typedef struct {
    rpki_number_t address;
    int64_t asn;
    uint32_t family;
    uint32_t length;
} prefix_filter_t;

typedef struct {
    int64_t asn;
    uint32_t has_key_id;
    rpki_key_id_t key_id;
} key_filter_t;

struct rpki_slurm {
    apr_hash_t *prefix_filters;
    bool filtered_lengths[RPKI_FAMILY_COUNT][MAX_PREFIX_LENGTH + 1];
    apr_hash_t *key_filters;
    rpki_payloads_t *assertions;
};

typedef struct {
    rpki_slurm_t *slurm;
    apr_pool_t *pool;
    rpki_error_t *error;
} parser_t;

/* RFC 8416 section 3.1: an unknown member is an error. The first `required` names must be there. */
typedef struct {
    const char *names[MAX_MEMBERS];
    size_t required;
} members_t;

static bool is_member(const members_t *members, const char *name)
{
    for (size_t i = 0; members->names[i]; i++) {
        if (strcmp(members->names[i], name) == 0)
            return true;
    }
    return false;
}

static bool check_members(const parser_t *parser, json_t *object, const members_t *members)
{
    if (!json_is_object(object))
        return rpki_fail(parser->error, "must be an object");
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        if (!is_member(members, name))
            return rpki_fail(parser->error, "unknown member \"%s\" (RFC 8416 section 3.1)",
                             rpki_printable(name, parser->pool));
    }
    for (size_t i = 0; i < members->required; i++) {
        if (!json_object_get(object, members->names[i]))
            return rpki_fail(parser->error, "\"%s\" is missing", members->names[i]);
    }
    json_t *comment = json_object_get(object, "comment");
    return !comment || json_is_string(comment) ||
           rpki_fail(parser->error, "\"comment\" must be a string");
}

/* These readers leave the result alone if the member is absent. */
static bool read_number(const parser_t *parser, json_t *object, const char *name, int64_t minimum,
                        int64_t maximum, int64_t *result)
{
    json_t *member = json_object_get(object, name);
    if (!member)
        return true;
    double value = json_is_number(member) ? json_number_value(member) : -1;
    if (value >= (double)minimum && value <= (double)maximum && value == (double)(int64_t)value) {
        *result = (int64_t)value;
        return true;
    }
    return rpki_fail(parser->error, "\"%s\" must be a whole number from %lld to %lld, unquoted",
                     name, (long long)minimum, (long long)maximum);
}

/* Other validators' files often have ordinary base64 where RFC 8416 wants base64url. */
static bool read_bytes(const parser_t *parser, json_t *object, const char *name, uint8_t *result,
                       size_t size)
{
    json_t *member = json_object_get(object, name);
    if (!member)
        return true;
    const char *text = json_string_value(member);
    rpki_bytes_t bytes;
    if (!text ||
        !(rpki_base64url_decode(text, &bytes, parser->pool) ||
          rpki_base64_decode(text, &bytes, parser->pool)) ||
        bytes.size != size)
        return rpki_fail(parser->error, "\"%s\" must be %zu bytes in base64url", name, size);
    memcpy(result, bytes.data, size);
    return true;
}

/* Reads "prefix" and "asn". The family stays RPKI_AS if there is no prefix. */
static bool read_origin(const parser_t *parser, json_t *object, prefix_filter_t *origin)
{
    *origin = (prefix_filter_t){.asn = ANY_ASN, .family = RPKI_AS};
    if (!read_number(parser, object, "asn", 0, UINT32_MAX, &origin->asn))
        return false;
    json_t *member = json_object_get(object, "prefix");
    if (!member)
        return true;

    const char *text = json_string_value(member);
    rpki_family_t family = text && strchr(text, '/') ? rpki_family_of(text) : RPKI_AS;
    if (family == RPKI_AS || strchr(text, '-'))
        return rpki_fail(parser->error, "\"prefix\" must be a string such as \"192.0.2.0/24\"");
    rpki_range_t range;
    if (!rpki_range_parse(family, text, &range, parser->error))
        return false;
    origin->address = range.min;
    origin->family = family;
    origin->length = (uint32_t)rpki_range_prefix_length(family, range);
    return true;
}

static void remember(apr_hash_t *filters, const void *filter, size_t size)
{
    void *key = apr_pmemdup(apr_hash_pool_get(filters), filter, size);
    apr_hash_set(filters, key, (apr_ssize_t)size, key);
}

static void remember_prefix(rpki_slurm_t *slurm, prefix_filter_t filter, rpki_family_t family)
{
    filter.family = family;
    slurm->filtered_lengths[family][filter.length] = true;
    remember(slurm->prefix_filters, &filter, sizeof filter);
}

/* RFC 8416 section 3.3.1 */
static bool add_prefix_filter(const parser_t *parser, json_t *object)
{
    prefix_filter_t filter;
    if (!read_origin(parser, object, &filter))
        return false;
    if (filter.family != RPKI_AS) {
        remember_prefix(parser->slurm, filter, filter.family);
        return true;
    }
    if (filter.asn == ANY_ASN)
        return rpki_fail(parser->error, "needs \"prefix\", \"asn\" or both");
    remember_prefix(parser->slurm, filter, RPKI_IPV4);
    remember_prefix(parser->slurm, filter, RPKI_IPV6);
    return true;
}

/* RFC 8416 section 3.3.2 */
static bool add_key_filter(const parser_t *parser, json_t *object)
{
    key_filter_t filter = {.asn = ANY_ASN, .has_key_id = json_object_get(object, "SKI") != NULL};
    if (!read_number(parser, object, "asn", 0, UINT32_MAX, &filter.asn) ||
        !read_bytes(parser, object, "SKI", filter.key_id.bytes, sizeof filter.key_id))
        return false;
    if (filter.asn == ANY_ASN && !filter.has_key_id)
        return rpki_fail(parser->error, "needs \"asn\", \"SKI\" or both");
    remember(parser->slurm->key_filters, &filter, sizeof filter);
    return true;
}

/* RFC 8416 section 3.4.1 */
static bool add_prefix_assertion(const parser_t *parser, json_t *object)
{
    prefix_filter_t origin;
    if (!read_origin(parser, object, &origin))
        return false;
    int64_t max_length = origin.length;
    if (!read_number(parser, object, "maxPrefixLength", origin.length,
                     rpki_family_bits(origin.family), &max_length))
        return false;
    rpki_vrp_t vrp = {.address = origin.address,
                      .expires = RPKI_ASSERTED,
                      .asn = (uint32_t)origin.asn,
                      .family = (uint8_t)origin.family,
                      .length = (uint8_t)origin.length,
                      .max_length = (uint8_t)max_length};
    rpki_payloads_add_vrp(parser->slurm->assertions, &vrp);
    return true;
}

/* RFC 8416 section 3.4.2 */
static bool add_key_assertion(const parser_t *parser, json_t *object)
{
    rpki_router_key_t key = {.expires = RPKI_ASSERTED};
    int64_t asn = 0;
    if (!read_number(parser, object, "asn", 0, UINT32_MAX, &asn) ||
        !read_bytes(parser, object, "SKI", key.key_id.bytes, sizeof key.key_id) ||
        !read_bytes(parser, object, "routerPublicKey", key.public_key, sizeof key.public_key))
        return false;
    if (!rpki_openssl_decode(RPKI_BYTES_OF(key.public_key), ASN1_ITEM_rptr(X509_PUBKEY),
                             parser->pool))
        return rpki_fail(parser->error, "\"routerPublicKey\" is not a SubjectPublicKeyInfo");
    key.asn = (uint32_t)asn;
    rpki_payloads_add_router_key(parser->slurm->assertions, &key);
    return true;
}

typedef struct {
    const char *name;
    bool (*add)(const parser_t *parser, json_t *object);
    members_t members;
} list_t;

typedef struct {
    const char *name;
    list_t lists[2];
} section_t;

static const section_t sections[] = {
    {"validationOutputFilters",
     {{"prefixFilters", add_prefix_filter, {{"prefix", "asn", "comment"}, 0}},
      {"bgpsecFilters", add_key_filter, {{"asn", "SKI", "comment"}, 0}}}},
    {"locallyAddedAssertions",
     {{"prefixAssertions",
       add_prefix_assertion,
       {{"prefix", "asn", "maxPrefixLength", "comment"}, 2}},
      {"bgpsecAssertions", add_key_assertion, {{"asn", "SKI", "routerPublicKey", "comment"}, 3}}}},
};

static bool read_list(const parser_t *parser, json_t *array, const list_t *list)
{
    if (!json_is_array(array))
        return rpki_fail(parser->error, "\"%s\" must be an array", list->name);
    for (size_t i = 0; i < json_array_size(array); i++) {
        json_t *entry = json_array_get(array, i);
        if (!check_members(parser, entry, &list->members) || !list->add(parser, entry))
            return rpki_fail_within(parser->error, "entry %zu of %s", i + 1, list->name);
    }
    return true;
}

static bool read_section(const parser_t *parser, json_t *object, const section_t *section)
{
    members_t members = {{section->lists[0].name, section->lists[1].name}, 2};
    if (!check_members(parser, object, &members))
        return rpki_fail_within(parser->error, "%s", section->name);
    for (size_t i = 0; i < RPKI_COUNT(section->lists); i++) {
        const list_t *list = &section->lists[i];
        if (!read_list(parser, json_object_get(object, list->name), list))
            return false;
    }
    return true;
}

static bool read_document(const parser_t *parser, rpki_bytes_t file)
{
    char *text;
    if (!rpki_text_decode(file, &text, parser->pool, parser->error))
        return false;
    json_error_t fault;
    json_t *root = rpki_own_json_t(parser->pool, json_loads(text, JSON_REJECT_DUPLICATES, &fault));
    if (!root)
        return rpki_fail(parser->error, "line %d: not JSON: %s", fault.line,
                         rpki_printable(fault.text, parser->pool));

    members_t members = {{"slurmVersion", sections[0].name, sections[1].name}, 3};
    if (!check_members(parser, root, &members))
        return rpki_fail_within(parser->error, "the top level");
    if (json_number_value(json_object_get(root, "slurmVersion")) != 1)
        return rpki_fail(parser->error,
                         "\"slurmVersion\" must be the number 1 (RFC 8416 section 3.2)");
    for (size_t i = 0; i < RPKI_COUNT(sections); i++) {
        if (!read_section(parser, json_object_get(root, sections[i].name), &sections[i]))
            return false;
    }
    return true;
}

rpki_slurm_t *rpki_slurm_parse(rpki_bytes_t file, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_slurm_t *slurm = apr_pcalloc(pool, sizeof *slurm);
    slurm->prefix_filters = apr_hash_make(pool);
    slurm->key_filters = apr_hash_make(pool);
    slurm->assertions = rpki_payloads_create(pool);

    parser_t parser = {slurm, rpki_pool_create(pool), error};
    bool ok = read_document(&parser, file);
    apr_pool_destroy(parser.pool);
    return ok ? slurm : NULL;
}

rpki_slurm_t *rpki_slurm_read(const char *path, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_bytes_t file;
    if (!rpki_file_read(path, MAX_FILE_SIZE, &file, pool, error))
        return NULL;
    rpki_slurm_t *slurm = rpki_slurm_parse(file, pool, error);
    if (!slurm)
        rpki_fail_within(error, "%s", path);
    return slurm;
}

/* Looks up each prefix that covers the VRP, so the cost does not grow with the filters. */
static bool vrp_is_filtered(const void *payload, const void *context)
{
    const rpki_vrp_t *vrp = payload;
    const rpki_slurm_t *slurm = context;
    for (uint32_t length = 0; length <= vrp->length; length++) {
        if (!slurm->filtered_lengths[vrp->family][length])
            continue;
        rpki_number_t address = rpki_range_from_prefix(vrp->family, vrp->address, length).min;
        prefix_filter_t exact = {address, vrp->asn, vrp->family, length};
        prefix_filter_t any = {address, ANY_ASN, vrp->family, length};
        if (apr_hash_get(slurm->prefix_filters, &exact, sizeof exact) ||
            apr_hash_get(slurm->prefix_filters, &any, sizeof any))
            return true;
    }
    return false;
}

static bool key_is_filtered(const void *payload, const void *context)
{
    const rpki_router_key_t *key = payload;
    const rpki_slurm_t *slurm = context;
    const key_filter_t filters[] = {
        {key->asn, true, key->key_id}, {ANY_ASN, true, key->key_id}, {.asn = key->asn}};
    for (size_t i = 0; i < RPKI_COUNT(filters); i++) {
        if (apr_hash_get(slurm->key_filters, &filters[i], sizeof filters[i]))
            return true;
    }
    return false;
}

rpki_slurm_effect_t rpki_slurm_apply(const rpki_slurm_t *slurm, rpki_payloads_t *payloads)
{
    const rpki_payload_list_t *asserted = slurm->assertions->lists;
    rpki_slurm_effect_t effect = {.asserted =
                                      asserted[RPKI_VRPS].count + asserted[RPKI_ROUTER_KEYS].count};

    /* Filters go first, as they do not apply to assertions (RFC 8416 section 3.2). */
    effect.filtered += rpki_payloads_remove(payloads, RPKI_VRPS, vrp_is_filtered, slurm);
    effect.filtered += rpki_payloads_remove(payloads, RPKI_ROUTER_KEYS, key_is_filtered, slurm);
    if (effect.asserted > 0) {
        rpki_payloads_add_all(payloads, slurm->assertions);
        rpki_payloads_sort(payloads);
    }
    return effect;
}

static void add_displaced(rpki_payloads_t *into, rpki_payload_kind_t kind,
                          const rpki_payloads_t *before, const rpki_payloads_t *after)
{
    size_t count = after->lists[kind].count;

    for (size_t i = 0, j = 0; i < before->lists[kind].count; i++) {
        const void *payload = rpki_payloads_at(before, kind, i);
        int order = 1;

        while (j < count &&
               (order = rpki_payload_compare(kind, rpki_payloads_at(after, kind, j), payload)) < 0)
            j++;
        if (order != 0 ||
            rpki_payload_expires(kind, rpki_payloads_at(after, kind, j)) == RPKI_ASSERTED)
            rpki_payloads_add(into, kind, payload, 1);
    }
}

rpki_slurm_effect_t rpki_slurm_apply_apart(const rpki_slurm_t *slurm, rpki_payloads_t *payloads,
                                           rpki_payloads_t *displaced, apr_pool_t *pool)
{
    apr_pool_t *scratch = rpki_pool_create(pool);
    rpki_payloads_t *before = rpki_payloads_create(scratch);
    rpki_payloads_add_all(before, payloads);

    rpki_slurm_effect_t effect = rpki_slurm_apply(slurm, payloads);
    for (rpki_payload_kind_t kind = 0; kind < RPKI_PAYLOAD_KIND_COUNT; kind++)
        add_displaced(displaced, kind, before, payloads);
    apr_pool_destroy(scratch);
    return effect;
}
