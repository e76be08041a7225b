#include "ca/signing/content.h"

#include <limits.h>
#include <string.h>

#include <openssl/asn1t.h>

#include "lib/base/openssl.h"

/* RFC 9286 section 4.2 */
typedef struct {
    ASN1_IA5STRING file;
    ASN1_BIT_STRING hash;
} file_and_hash_t;

typedef struct {
    int64_t number;
    ASN1_GENERALIZEDTIME *this_update;
    ASN1_GENERALIZEDTIME *next_update;
    ASN1_OBJECT *hash_algorithm;
    OPENSSL_STACK *files;
} manifest_t;

/* RFC 9582 section 4. Each of its lists has one item here, and so is written as a SEQUENCE. */
typedef struct {
    ASN1_BIT_STRING address;
    ASN1_INTEGER *max_length;
} roa_address_t;

typedef struct {
    roa_address_t only;
} roa_addresses_t;

typedef struct {
    ASN1_OCTET_STRING afi;
    roa_addresses_t addresses;
} roa_family_t;

typedef struct {
    roa_family_t only;
} roa_families_t;

typedef struct {
    uint32_t asn;
    roa_families_t families;
} roa_t;

/* draft-ietf-sidrops-aspa-profile section 3 */
typedef struct {
    uint32_t version;
    uint32_t customer;
    OPENSSL_STACK *providers;
} aspa_t;

/* clang-format off */
ASN1_SEQUENCE(file_and_hash_t) = {
    ASN1_EMBED(file_and_hash_t, file, ASN1_IA5STRING),
    ASN1_EMBED(file_and_hash_t, hash, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(file_and_hash_t)

ASN1_SEQUENCE(manifest_t) = {
    ASN1_EMBED(manifest_t, number, INT64),
    ASN1_SIMPLE(manifest_t, this_update, ASN1_GENERALIZEDTIME),
    ASN1_SIMPLE(manifest_t, next_update, ASN1_GENERALIZEDTIME),
    ASN1_SIMPLE(manifest_t, hash_algorithm, ASN1_OBJECT),
    ASN1_SEQUENCE_OF(manifest_t, files, file_and_hash_t),
} static_ASN1_SEQUENCE_END(manifest_t)

ASN1_SEQUENCE(roa_address_t) = {
    ASN1_EMBED(roa_address_t, address, ASN1_BIT_STRING),
    ASN1_OPT(roa_address_t, max_length, ASN1_INTEGER),
} static_ASN1_SEQUENCE_END(roa_address_t)

ASN1_SEQUENCE(roa_addresses_t) = {
    ASN1_EMBED(roa_addresses_t, only, roa_address_t),
} static_ASN1_SEQUENCE_END(roa_addresses_t)

ASN1_SEQUENCE(roa_family_t) = {
    ASN1_EMBED(roa_family_t, afi, ASN1_OCTET_STRING),
    ASN1_EMBED(roa_family_t, addresses, roa_addresses_t),
} static_ASN1_SEQUENCE_END(roa_family_t)

ASN1_SEQUENCE(roa_families_t) = {
    ASN1_EMBED(roa_families_t, only, roa_family_t),
} static_ASN1_SEQUENCE_END(roa_families_t)

ASN1_SEQUENCE(roa_t) = {
    ASN1_EMBED(roa_t, asn, UINT32),
    ASN1_EMBED(roa_t, families, roa_families_t),
} static_ASN1_SEQUENCE_END(roa_t)

ASN1_SEQUENCE(aspa_t) = {
    ASN1_EXP_EMBED(aspa_t, version, UINT32, 0),
    ASN1_EMBED(aspa_t, customer, UINT32),
    ASN1_SEQUENCE_OF(aspa_t, providers, UINT32),
} static_ASN1_SEQUENCE_END(aspa_t)

RPKI_OWNABLE(OPENSSL_STACK, OPENSSL_sk_free)
    /* clang-format on */

    /* A string that borrows its bytes, and is only ever encoded. */
    static ASN1_STRING view(int type, const void *data, size_t size)
{
    return (ASN1_STRING){.type = type, .data = (uint8_t *)data, .length = (int)size};
}

static ASN1_BIT_STRING view_bits(const uint8_t *data, size_t bit_count)
{
    ASN1_BIT_STRING bits = view(V_ASN1_BIT_STRING, data, (bit_count + CHAR_BIT - 1) / CHAR_BIT);
    /* Without this flag OpenSSL would drop trailing zero bits. */
    bits.flags = ASN1_STRING_FLAG_BITS_LEFT | (long)((CHAR_BIT - bit_count % CHAR_BIT) % CHAR_BIT);
    return bits;
}

static ASN1_GENERALIZEDTIME *generalized_time(rpki_time_t time, apr_pool_t *pool)
{
    return rpki_own_ASN1_STRING(pool, ASN1_GENERALIZEDTIME_set(NULL, (time_t)time));
}

bool rpki_manifest_content(const rpki_manifest_header_t *header, const apr_array_header_t *files,
                           rpki_bytes_t *content, apr_pool_t *pool, rpki_error_t *error)
{
    manifest_t manifest = {
        .number = header->number,
        .this_update = generalized_time(header->this_update, pool),
        .next_update = generalized_time(header->next_update, pool),
        .hash_algorithm = OBJ_nid2obj(NID_sha256),
        .files = rpki_own_OPENSSL_STACK(pool, OPENSSL_sk_new_null()),
    };
    bool built = manifest.this_update && manifest.next_update && manifest.files;
    for (int i = 0; built && i < files->nelts; i++) {
        const rpki_listing_t *file = &APR_ARRAY_IDX(files, i, rpki_listing_t);
        file_and_hash_t *entry = apr_palloc(pool, sizeof *entry);
        entry->file = view(V_ASN1_IA5STRING, file->name, strlen(file->name));
        entry->hash = view_bits(file->hash.bytes, sizeof file->hash.bytes * CHAR_BIT);
        built = OPENSSL_sk_push(manifest.files, entry) > 0;
    }
    *content = built ? rpki_openssl_encode(&manifest, ASN1_ITEM_rptr(manifest_t), pool)
                     : (rpki_bytes_t){0};
    return content->data || rpki_fail_openssl(error, "cannot encode a manifest");
}

bool rpki_roa_content(const rpki_origin_t *origin, rpki_bytes_t *content, apr_pool_t *pool,
                      rpki_error_t *error)
{
    const uint8_t afi[] = {0, origin->family == RPKI_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6};
    const uint8_t longest = (uint8_t)origin->max_length;
    ASN1_INTEGER max_length = view(V_ASN1_INTEGER, &longest, 1);
    unsigned length = (unsigned)rpki_range_prefix_length(origin->family, origin->prefix);
    uint8_t address[RPKI_MAX_NUMBER_SIZE];
    rpki_number_to_bytes(origin->family, origin->prefix.min, address);

    roa_t roa = {.asn = origin->asn};
    roa_family_t *family = &roa.families.only;
    family->afi = view(V_ASN1_OCTET_STRING, afi, sizeof afi);
    family->addresses.only.address = view_bits(address, length);
    /* RFC 9582 section 4.3.2.2: left out when it says nothing. */
    family->addresses.only.max_length = origin->max_length > length ? &max_length : NULL;

    *content = rpki_openssl_encode(&roa, ASN1_ITEM_rptr(roa_t), pool);
    return content->data || rpki_fail_openssl(error, "cannot encode a ROA");
}

bool rpki_aspa_content(const rpki_aspa_t *aspa, rpki_bytes_t *content, apr_pool_t *pool,
                       rpki_error_t *error)
{
    aspa_t fields = {1, aspa->customer, rpki_own_OPENSSL_STACK(pool, OPENSSL_sk_new_null())};
    bool built = fields.providers != NULL;
    for (size_t i = 0; built && i < aspa->provider_count; i++)
        built = OPENSSL_sk_push(fields.providers, &aspa->providers[i]) > 0;
    *content =
        built ? rpki_openssl_encode(&fields, ASN1_ITEM_rptr(aspa_t), pool) : (rpki_bytes_t){0};
    return content->data || rpki_fail_openssl(error, "cannot encode an ASPA");
}
