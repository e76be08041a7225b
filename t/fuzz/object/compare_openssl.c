#include "t/fuzz/object/compare_openssl.h"

#include <string.h>
#include <time.h>

#include <openssl/err.h>

#include "lib/base/openssl.h"
#include "t/fuzz/fuzz.h"

static rpki_bytes_t bytes_of(const ASN1_STRING *string)
{
    if (!string)
        return (rpki_bytes_t){0};
    return (rpki_bytes_t){ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string)};
}

static bool same_bytes(rpki_bytes_t ours, const ASN1_STRING *theirs)
{
    rpki_bytes_t other = bytes_of(theirs);
    return ours.size == other.size && (ours.size == 0 || rpki_bytes_equal(ours, other));
}

/* OpenSSL keeps the magnitude, without the octet that DER adds to keep a number positive. */
static bool same_number(rpki_bytes_t ours, const ASN1_INTEGER *theirs)
{
    if (ours.size > 1 && ours.data[0] == 0)
        ours = (rpki_bytes_t){ours.data + 1, ours.size - 1};
    return theirs && ASN1_STRING_type(theirs) == V_ASN1_INTEGER && same_bytes(ours, theirs);
}

static bool same_time(rpki_time_t ours, const ASN1_TIME *theirs)
{
    struct tm calendar;
    return theirs && ASN1_TIME_to_tm(theirs, &calendar) && timegm(&calendar) == ours;
}

static bool same_name(const rpki_name_t *ours, const X509_NAME *theirs)
{
    rpki_bytes_t der;
    return X509_NAME_get0_der(theirs, &der.data, &der.size) && rpki_bytes_equal(ours->der, der) &&
           X509_NAME_entry_count(theirs) ==
               (int)(ours->common_names + ours->serial_numbers + ours->others);
}

/* The decoded value of an extension, owned by the pool, or NULL. */
static void *extension_of(const STACK_OF(X509_EXTENSION) * extensions, int nid, apr_pool_t *pool)
{
    X509_EXTENSION *extension =
        X509v3_get_ext(extensions, X509v3_get_ext_by_NID(extensions, nid, -1));
    if (!extension)
        return NULL;
    return rpki_openssl_decode(bytes_of(X509_EXTENSION_get_data(extension)),
                               ASN1_ITEM_ptr(X509V3_EXT_get_nid(nid)->it), pool);
}

static void compare_range(rpki_family_t family, rpki_range_t ours, IPAddressOrRange *theirs)
{
    uint8_t min[16], max[16];
    unsigned afi = family == RPKI_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
    fuzz_require(X509v3_addr_get_range(theirs, afi, min, max, sizeof min) > 0);
    fuzz_require(rpki_number_compare(ours.min, rpki_number_from_bytes(family, min)) == 0);
    fuzz_require(rpki_number_compare(ours.max, rpki_number_from_bytes(family, max)) == 0);
}

static void compare_addresses(const rpki_resources_t *ours, IPAddrBlocks *theirs)
{
    size_t ranges = 0;
    for (int i = 0; i < sk_IPAddressFamily_num(theirs); i++) {
        const IPAddressFamily *block = sk_IPAddressFamily_value(theirs, i);
        rpki_family_t family = X509v3_addr_get_afi(block) == IANA_AFI_IPV4 ? RPKI_IPV4 : RPKI_IPV6;
        rpki_set_t set = ours->sets[family];
        fuzz_require(set.inherit == (block->ipAddressChoice->type == IPAddressChoice_inherit));
        if (set.inherit)
            continue;
        const IPAddressOrRanges *items = block->ipAddressChoice->u.addressesOrRanges;
        fuzz_require((int)set.count == sk_IPAddressOrRange_num(items));
        for (size_t j = 0; j < set.count; j++, ranges++)
            compare_range(family, set.ranges[j], sk_IPAddressOrRange_value(items, (int)j));
    }
    fuzz_require(ranges == ours->sets[RPKI_IPV4].count + ours->sets[RPKI_IPV6].count);
    fuzz_require(X509v3_addr_is_canonical(theirs));
}

static bool same_asn(uint64_t ours, const ASN1_INTEGER *theirs)
{
    uint64_t value;
    return ASN1_INTEGER_get_uint64(&value, theirs) && value == ours;
}

static void compare_as_numbers(rpki_set_t ours, ASIdentifiers *theirs)
{
    fuzz_require(ours.inherit == (bool)X509v3_asid_inherits(theirs));
    const ASIdOrRanges *items =
        theirs->asnum && !ours.inherit ? theirs->asnum->u.asIdsOrRanges : NULL;
    fuzz_require((int)ours.count == (items ? sk_ASIdOrRange_num(items) : 0));
    for (size_t i = 0; i < ours.count; i++) {
        const ASIdOrRange *item = sk_ASIdOrRange_value(items, (int)i);
        bool single = item->type == ASIdOrRange_id;
        fuzz_require(same_asn(ours.ranges[i].min.low, single ? item->u.id : item->u.range->min));
        fuzz_require(same_asn(ours.ranges[i].max.low, single ? item->u.id : item->u.range->max));
    }
    fuzz_require(X509v3_asid_is_canonical(theirs));
}

static void compare_uris(const rpki_location_t *ours, const AUTHORITY_INFO_ACCESS *theirs, int nid)
{
    for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(theirs); i++) {
        const ACCESS_DESCRIPTION *access = sk_ACCESS_DESCRIPTION_value(theirs, i);
        if (OBJ_obj2nid(access->method) != nid || access->location->type != GEN_URI)
            continue;
        fuzz_require(ours && same_bytes(rpki_bytes_from_text(ours->uri), access->location->d.ia5));
        ours = ours->next;
    }
    fuzz_require(!ours);
}

static void compare_extensions(const rpki_certificate_t *ours, const X509 *theirs, apr_pool_t *pool)
{
    const STACK_OF(X509_EXTENSION) *all = X509_get0_extensions(theirs);
    const BASIC_CONSTRAINTS *constraints = extension_of(all, NID_basic_constraints, pool);
    fuzz_require(!constraints || ours->is_ca == (constraints->ca != 0));
    const ASN1_OCTET_STRING *ski = extension_of(all, NID_subject_key_identifier, pool);
    fuzz_require(same_bytes(ours->subject_key_id, ski));
    const AUTHORITY_KEYID *aki = extension_of(all, NID_authority_key_identifier, pool);
    fuzz_require(!aki || same_bytes(ours->authority_key_id, aki->keyid));
    const ASN1_BIT_STRING *usage = extension_of(all, NID_key_usage, pool);
    for (int bit = 0; usage && bit < 9; bit++)
        fuzz_require((int)(ours->key_usage >> bit & 1) == ASN1_BIT_STRING_get_bit(usage, bit));

    const AUTHORITY_INFO_ACCESS *aia = extension_of(all, NID_info_access, pool);
    if (aia)
        compare_uris(ours->locations[RPKI_ACCESS_ISSUER], aia, NID_ad_ca_issuers);
    const AUTHORITY_INFO_ACCESS *sia = extension_of(all, NID_sinfo_access, pool);
    if (sia) {
        compare_uris(ours->locations[RPKI_ACCESS_REPOSITORY], sia, NID_caRepository);
        compare_uris(ours->locations[RPKI_ACCESS_MANIFEST], sia, NID_rpkiManifest);
        compare_uris(ours->locations[RPKI_ACCESS_OBJECT], sia, NID_signedObject);
    }
    IPAddrBlocks *addresses = extension_of(all, NID_sbgp_ipAddrBlock, pool);
    if (addresses)
        compare_addresses(&ours->resources, addresses);
    ASIdentifiers *numbers = extension_of(all, NID_sbgp_autonomousSysNum, pool);
    if (numbers)
        compare_as_numbers(ours->resources.sets[RPKI_AS], numbers);
}

static void compare_certificate(const rpki_certificate_t *ours, rpki_bytes_t der, apr_pool_t *pool)
{
    const X509 *theirs = rpki_openssl_decode(der, ASN1_ITEM_rptr(X509), pool);
    if (!theirs)
        return;
    fuzz_require(same_number(ours->serial, X509_get0_serialNumber(theirs)));
    fuzz_require(same_name(&ours->issuer, X509_get_issuer_name(theirs)));
    fuzz_require(same_name(&ours->subject, X509_get_subject_name(theirs)));
    fuzz_require(same_time(ours->not_before, X509_get0_notBefore(theirs)));
    fuzz_require(same_time(ours->not_after, X509_get0_notAfter(theirs)));
    rpki_key_id_t key_id = rpki_key_id(bytes_of(X509_get0_pubkey_bitstr(theirs)));
    fuzz_require(rpki_key_id_equal(&ours->key.id, &key_id));
    const ASN1_BIT_STRING *signature;
    X509_get0_signature(&signature, NULL, theirs);
    fuzz_require(same_bytes(ours->signature.value, signature));
    compare_extensions(ours, theirs, pool);
}

static void compare_crl(const rpki_crl_t *ours, rpki_bytes_t der, apr_pool_t *pool)
{
    X509_CRL *theirs = rpki_openssl_decode(der, ASN1_ITEM_rptr(X509_CRL), pool);
    if (!theirs)
        return;
    fuzz_require(same_name(&ours->issuer, X509_CRL_get_issuer(theirs)));
    fuzz_require(same_time(ours->this_update, X509_CRL_get0_lastUpdate(theirs)));
    fuzz_require(same_time(ours->next_update, X509_CRL_get0_nextUpdate(theirs)));
    fuzz_require(same_number(ours->number,
                             extension_of(X509_CRL_get0_extensions(theirs), NID_crl_number, pool)));

    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(theirs);
    fuzz_require((int)ours->entry_count == (entries ? sk_X509_REVOKED_num(entries) : 0));
    sk_X509_REVOKED_sort(entries);
    for (size_t i = 0; i < ours->entry_count; i++) {
        const X509_REVOKED *entry = sk_X509_REVOKED_value(entries, (int)i);
        fuzz_require(same_number(ours->entries[i].serial, X509_REVOKED_get0_serialNumber(entry)));
        fuzz_require(rpki_crl_find(ours, ours->entries[i].serial));
    }
}

/* OpenSSL has no types for ROAs and manifests, so their content is taken apart level by level. */
static ASN1_SEQUENCE_ANY *fields_of(rpki_bytes_t sequence, apr_pool_t *pool)
{
    ASN1_SEQUENCE_ANY *fields =
        rpki_openssl_decode(sequence, ASN1_ITEM_rptr(ASN1_SEQUENCE_ANY), pool);
    fuzz_require(fields);
    return fields;
}

static ASN1_STRING *field(const ASN1_SEQUENCE_ANY *fields, int index)
{
    const ASN1_TYPE *value = sk_ASN1_TYPE_value(fields, index);
    return value ? value->value.asn1_string : NULL;
}

static ASN1_SEQUENCE_ANY *fields_in(const ASN1_SEQUENCE_ANY *fields, int index, apr_pool_t *pool)
{
    return fields_of(bytes_of(field(fields, index)), pool);
}

static void compare_roa(const rpki_roa_t *ours, const ASN1_SEQUENCE_ANY *theirs, apr_pool_t *pool)
{
    fuzz_require(same_asn(ours->asn, field(theirs, 0)));
    const ASN1_SEQUENCE_ANY *blocks = fields_in(theirs, 1, pool);
    size_t seen = 0;
    for (int i = 0; i < sk_ASN1_TYPE_num(blocks); i++) {
        const ASN1_SEQUENCE_ANY *addresses = fields_in(fields_in(blocks, i, pool), 1, pool);
        for (int j = 0; j < sk_ASN1_TYPE_num(addresses); j++) {
            fuzz_require(seen < ours->prefix_count);
            const rpki_roa_prefix_t *prefix = &ours->prefixes[seen++];
            const ASN1_SEQUENCE_ANY *address = fields_in(addresses, j, pool);
            IPAddressOrRange item = {IPAddressOrRange_addressPrefix, {field(address, 0)}};
            compare_range(prefix->family, prefix->range, &item);
            fuzz_require(field(address, 1) ? same_asn(prefix->max_length, field(address, 1))
                                           : prefix->max_length == prefix->length);
        }
    }
    fuzz_require(seen == ours->prefix_count);
}

static void compare_manifest(const rpki_manifest_t *ours, const ASN1_SEQUENCE_ANY *theirs,
                             apr_pool_t *pool)
{
    fuzz_require(same_number(ours->number, field(theirs, 0)));
    fuzz_require(same_time(ours->this_update, field(theirs, 1)));
    fuzz_require(same_time(ours->next_update, field(theirs, 2)));
    const ASN1_SEQUENCE_ANY *files = fields_in(theirs, 4, pool);
    fuzz_require((int)ours->entry_count == sk_ASN1_TYPE_num(files));
    for (int i = 0; i < sk_ASN1_TYPE_num(files); i++) {
        const ASN1_SEQUENCE_ANY *file = fields_in(files, i, pool);
        const rpki_manifest_entry_t *entry =
            rpki_manifest_find(ours, (const char *)bytes_of(field(file, 0)).data);
        fuzz_require(entry && same_bytes(RPKI_BYTES_OF(entry->hash.bytes), field(file, 1)));
    }
}

static void compare_signed_object(const rpki_object_t *ours, rpki_bytes_t ber, apr_pool_t *pool)
{
    CMS_ContentInfo *theirs = rpki_openssl_decode(ber, ASN1_ITEM_rptr(CMS_ContentInfo), pool);
    if (!theirs)
        return;
    fuzz_require(same_bytes(ours->wrapper.content, *CMS_get0_content(theirs)));
    compare_certificate(&ours->certificate, ours->wrapper.certificate, pool);
    if (ours->type == RPKI_OBJECT_ROA)
        compare_roa(&ours->roa, fields_of(ours->wrapper.content, pool), pool);
    if (ours->type == RPKI_OBJECT_MANIFEST)
        compare_manifest(&ours->manifest, fields_of(ours->wrapper.content, pool), pool);
}

void compare_with_openssl(rpki_bytes_t input, const rpki_object_t *ours, apr_pool_t *pool)
{
    if (ours->type == RPKI_OBJECT_CRL)
        compare_crl(&ours->crl, input, pool);
    else if (rpki_object_type_is_signed(ours->type))
        compare_signed_object(ours, input, pool);
    else
        compare_certificate(&ours->certificate, input, pool);
    ERR_clear_error();
}
