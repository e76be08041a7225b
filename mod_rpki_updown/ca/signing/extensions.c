#include "ca/signing/extensions.h"

#include "lib/base/openssl.h"
#include "lib/encoding/access.h"

enum {
    NOT_CRITICAL,
    CRITICAL
};
enum {
    DIGITAL_SIGNATURE = 0,
    KEY_CERT_SIGN = 5,
    CRL_SIGN = 6
};
enum {
    DER_TRUE = 0xff
};

static void free_address_blocks(IPAddrBlocks *blocks)
{
    sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
}

RPKI_OWNABLE(ASIdentifiers, ASIdentifiers_free)
RPKI_OWNABLE(AUTHORITY_KEYID, AUTHORITY_KEYID_free)
RPKI_OWNABLE(CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free)
RPKI_OWNABLE(CRL_DIST_POINTS, CRL_DIST_POINTS_free)
RPKI_OWNABLE(IPAddrBlocks, free_address_blocks)

static bool add(X509 *certificate, int nid, int critical, void *value)
{
    return value && X509_add1_ext_i2d(certificate, nid, value, critical, X509V3_ADD_APPEND) == 1;
}

static ASN1_OCTET_STRING *octets(rpki_bytes_t bytes, apr_pool_t *pool)
{
    ASN1_OCTET_STRING *string = rpki_own_ASN1_STRING(pool, ASN1_OCTET_STRING_new());
    return string && ASN1_OCTET_STRING_set(string, bytes.data, (int)bytes.size) ? string : NULL;
}

static AUTHORITY_KEYID *authority_key_id(const rpki_key_id_t *id, apr_pool_t *pool)
{
    AUTHORITY_KEYID *value = rpki_own_AUTHORITY_KEYID(pool, AUTHORITY_KEYID_new());
    if (!value)
        return NULL;
    value->keyid = ASN1_OCTET_STRING_dup(octets(RPKI_BYTES_OF(id->bytes), pool));
    return value->keyid ? value : NULL;
}

static ASN1_BIT_STRING *key_usage(bool is_ca, apr_pool_t *pool)
{
    ASN1_BIT_STRING *bits = rpki_own_ASN1_STRING(pool, ASN1_BIT_STRING_new());
    bool set = bits && ASN1_BIT_STRING_set_bit(bits, DIGITAL_SIGNATURE, !is_ca) &&
               ASN1_BIT_STRING_set_bit(bits, KEY_CERT_SIGN, is_ca) &&
               ASN1_BIT_STRING_set_bit(bits, CRL_SIGN, is_ca);
    return set ? bits : NULL;
}

static bool set_uri(GENERAL_NAME *name, const char *uri)
{
    ASN1_IA5STRING *text = ASN1_IA5STRING_new();
    GENERAL_NAME_set0_value(name, GEN_URI, text);
    return text && ASN1_STRING_set(text, uri, -1);
}

static CRL_DIST_POINTS *distribution_points(const char *uri, apr_pool_t *pool)
{
    CRL_DIST_POINTS *points = rpki_own_CRL_DIST_POINTS(pool, CRL_DIST_POINTS_new());
    DIST_POINT *point = DIST_POINT_new();
    if (!point || sk_DIST_POINT_push(points, point) <= 0) {
        DIST_POINT_free(point);
        return NULL;
    }
    point->distpoint = DIST_POINT_NAME_new();
    if (!point->distpoint)
        return NULL;
    point->distpoint->type = 0; /* fullName */
    point->distpoint->name.fullname = GENERAL_NAMES_new();
    GENERAL_NAME *name = GENERAL_NAME_new();
    if (!name || sk_GENERAL_NAME_push(point->distpoint->name.fullname, name) <= 0) {
        GENERAL_NAME_free(name);
        return NULL;
    }
    return set_uri(name, uri) ? points : NULL;
}

static bool add_encoded(X509 *certificate, int nid, rpki_bytes_t der, apr_pool_t *pool)
{
    ASN1_OCTET_STRING *value = der.data ? octets(der, pool) : NULL;
    X509_EXTENSION *extension =
        value ? X509_EXTENSION_create_by_NID(NULL, nid, NOT_CRITICAL, value) : NULL;
    return rpki_own_X509_EXTENSION(pool, extension) && X509_add_ext(certificate, extension, -1);
}

static CERTIFICATEPOLICIES *resource_policy(apr_pool_t *pool)
{
    CERTIFICATEPOLICIES *policies = rpki_own_CERTIFICATEPOLICIES(pool, CERTIFICATEPOLICIES_new());
    POLICYINFO *policy = POLICYINFO_new();
    if (!policy || sk_POLICYINFO_push(policies, policy) <= 0) {
        POLICYINFO_free(policy);
        return NULL;
    }
    policy->policyid = OBJ_nid2obj(NID_ipAddr_asNumber);
    return policies;
}

static bool is_given(rpki_set_t set)
{
    return set.inherit || set.count > 0;
}

static bool add_addresses(IPAddrBlocks *blocks, rpki_family_t family, rpki_set_t set)
{
    unsigned afi = family == RPKI_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6;
    bool added = !set.inherit || X509v3_addr_add_inherit(blocks, afi, NULL);
    for (size_t i = 0; added && i < set.count; i++) {
        uint8_t min[RPKI_MAX_NUMBER_SIZE];
        uint8_t max[RPKI_MAX_NUMBER_SIZE];
        rpki_number_to_bytes(family, set.ranges[i].min, min);
        rpki_number_to_bytes(family, set.ranges[i].max, max);
        added = X509v3_addr_add_range(blocks, afi, NULL, min, max);
    }
    return added;
}

/* Our sets are canonical already, and OpenSSL keeps the order in which they are added. */
static IPAddrBlocks *address_blocks(const rpki_resources_t *resources, apr_pool_t *pool)
{
    IPAddrBlocks *blocks = rpki_own_IPAddrBlocks(pool, sk_IPAddressFamily_new_null());
    bool added = blocks && add_addresses(blocks, RPKI_IPV4, resources->sets[RPKI_IPV4]) &&
                 add_addresses(blocks, RPKI_IPV6, resources->sets[RPKI_IPV6]);
    return added ? blocks : NULL;
}

static ASIdOrRange *new_as_item(rpki_range_t range)
{
    ASIdOrRange *item = ASIdOrRange_new();
    bool set = false;
    if (item && range.min.low == range.max.low) {
        item->type = ASIdOrRange_id;
        item->u.id = ASN1_INTEGER_new();
        set = item->u.id && ASN1_INTEGER_set_uint64(item->u.id, range.min.low);
    } else if (item) {
        item->type = ASIdOrRange_range;
        item->u.range = ASRange_new();
        set = item->u.range && ASN1_INTEGER_set_uint64(item->u.range->min, range.min.low) &&
              ASN1_INTEGER_set_uint64(item->u.range->max, range.max.low);
    }
    if (set)
        return item;
    ASIdOrRange_free(item);
    return NULL;
}

/* Not by X509v3_asid_add_id_or_range, which reallocates the whole list for every item. */
static ASIdentifiers *as_identifiers(rpki_set_t set, apr_pool_t *pool)
{
    ASIdentifiers *identifiers = rpki_own_ASIdentifiers(pool, ASIdentifiers_new());
    if (!identifiers)
        return NULL;
    if (set.inherit)
        return X509v3_asid_add_inherit(identifiers, V3_ASID_ASNUM) ? identifiers : NULL;
    identifiers->asnum = ASIdentifierChoice_new();
    if (!identifiers->asnum)
        return NULL;
    identifiers->asnum->type = ASIdentifierChoice_asIdsOrRanges;
    identifiers->asnum->u.asIdsOrRanges = sk_ASIdOrRange_new_null();
    for (size_t i = 0; i < set.count; i++) {
        ASIdOrRange *item = new_as_item(set.ranges[i]);
        if (!item || sk_ASIdOrRange_push(identifiers->asnum->u.asIdsOrRanges, item) <= 0) {
            ASIdOrRange_free(item);
            return NULL;
        }
    }
    return identifiers;
}

static bool add_resources(X509 *certificate, const rpki_resources_t *resources, apr_pool_t *pool)
{
    const rpki_set_t *sets = resources->sets;
    if ((is_given(sets[RPKI_IPV4]) || is_given(sets[RPKI_IPV6])) &&
        !add(certificate, NID_sbgp_ipAddrBlock, CRITICAL, address_blocks(resources, pool)))
        return false;
    return !is_given(sets[RPKI_AS]) || add(certificate, NID_sbgp_autonomousSysNum, CRITICAL,
                                           as_identifiers(sets[RPKI_AS], pool));
}

static bool add_issuer_locations(X509 *certificate, const rpki_terms_t *terms, apr_pool_t *pool)
{
    return add(certificate, NID_crl_distribution_points, NOT_CRITICAL,
               distribution_points(terms->crl_url, pool)) &&
           add_encoded(certificate, NID_info_access, rpki_aia_of(terms->issuer.cert_url, pool),
                       pool);
}

/* The SIA is byte for byte as it was requested (draft-10 section 5.3). */
bool rpki_extensions_add(X509 *certificate, const rpki_terms_t *terms, bool self_signed,
                         apr_pool_t *pool)
{
    const rpki_certificate_request_t *subject = &terms->subject;
    BASIC_CONSTRAINTS is_ca = {.ca = DER_TRUE};
    return (!subject->is_ca || add(certificate, NID_basic_constraints, CRITICAL, &is_ca)) &&
           add(certificate, NID_subject_key_identifier, NOT_CRITICAL,
               octets(RPKI_BYTES_OF(subject->key_id.bytes), pool)) &&
           add(certificate, NID_authority_key_identifier, NOT_CRITICAL,
               authority_key_id(&terms->issuer.id, pool)) &&
           add(certificate, NID_key_usage, CRITICAL, key_usage(subject->is_ca, pool)) &&
           (self_signed || add_issuer_locations(certificate, terms, pool)) &&
           (!subject->sia.data || add_encoded(certificate, NID_sinfo_access, subject->sia, pool)) &&
           add(certificate, NID_certificate_policies, CRITICAL, resource_policy(pool)) &&
           add_resources(certificate, &terms->resources, pool);
}

bool rpki_crl_extensions_add(X509_CRL *crl, const rpki_key_id_t *issuer, int64_t number,
                             apr_pool_t *pool)
{
    AUTHORITY_KEYID *key_id = authority_key_id(issuer, pool);
    ASN1_INTEGER *crl_number = rpki_own_ASN1_INTEGER(pool, ASN1_INTEGER_new());
    return key_id && crl_number && ASN1_INTEGER_set_int64(crl_number, number) &&
           X509_CRL_add1_ext_i2d(crl, NID_authority_key_identifier, key_id, NOT_CRITICAL, 0) == 1 &&
           X509_CRL_add1_ext_i2d(crl, NID_crl_number, crl_number, NOT_CRITICAL, 0) == 1;
}
