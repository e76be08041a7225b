#include "lib/objects/certificate_extensions.h"

#include "lib/base/uri.h"
#include "lib/resources/resources_der.h"

#define URI_NAME RPKI_DER_PRIMITIVE(6) /* uniformResourceIdentifier, in a GeneralName */

enum {
    MAX_LOCATIONS = 64 /* in one extension */
};

static const struct {
    rpki_oid_t oid;
    const char *name;
} access_methods[RPKI_ACCESS_COUNT] = {
    [RPKI_ACCESS_CRL] = {RPKI_OID_NONE, "distributionPoint"},
    [RPKI_ACCESS_ISSUER] = {RPKI_OID_CA_ISSUERS, "caIssuers"},
    [RPKI_ACCESS_REPOSITORY] = {RPKI_OID_CA_REPOSITORY, "caRepository"},
    [RPKI_ACCESS_MANIFEST] = {RPKI_OID_RPKI_MANIFEST, "rpkiManifest"},
    [RPKI_ACCESS_NOTIFY] = {RPKI_OID_RPKI_NOTIFY, "rpkiNotify"},
    [RPKI_ACCESS_OBJECT] = {RPKI_OID_SIGNED_OBJECT, "signedObject"},
    [RPKI_ACCESS_OBJECT_REPOSITORY] = {RPKI_OID_SIGNED_OBJECT_REPOSITORY, "signedObjectRepository"},
};

const char *rpki_access_name(rpki_access_t access)
{
    return access_methods[access].name;
}

/* RFC 6487 section 4.8.1 */
static void read_basic_constraints(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_der_t fields = rpki_der_enter_last(value, RPKI_DER_SEQUENCE, "Basic Constraints");

    certificate->is_ca =
        rpki_der_next_is(&fields, RPKI_DER_BOOLEAN) && rpki_der_boolean(&fields, "cA");
    if (rpki_der_next_is(&fields, RPKI_DER_INTEGER)) {
        rpki_der_integer(&fields, "pathLenConstraint");
        rpki_breach(value->findings, RPKI_RULE_CERT_BASIC_CONSTRAINTS,
                    "Basic Constraints has a path length");
    }
    rpki_der_finish(&fields, "cA");
}

/* RFC 6487 section 4.8.2 */
static void read_subject_key_id(rpki_der_t *value, rpki_certificate_t *certificate)
{
    certificate->subject_key_id = rpki_der_octets(value, "Subject Key Identifier");
}

/* RFC 6487 section 4.8.3 */
static void read_authority_key_id(rpki_der_t *value, rpki_certificate_t *certificate)
{
    certificate->authority_key_id = rpki_x509_read_authority_key_id(value, RPKI_RULE_CERT_AKI);
}

/* RFC 6487 section 4.8.4 */
static void read_key_usage(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_bits_t bits = rpki_der_bits(value, "Key Usage");
    unsigned usage = 1;

    for (size_t i = 0; i < bits.count; i++) {
        if (bits.bytes.data[i / 8] & (0x80 >> i % 8))
            certificate->key_usage |= usage;
        if (usage < RPKI_USAGE_UNDEFINED)
            usage <<= 1;
    }
}

/* RFC 6487 section 4.8.5 */
static void read_extended_key_usage(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_der_t purposes = rpki_der_enter(value, RPKI_DER_SEQUENCE, "Extended Key Usage");

    while (rpki_der_more(&purposes))
        certificate->is_for_router |=
            rpki_oid_is(rpki_der_oid(&purposes, "KeyPurposeId"), RPKI_OID_BGPSEC_ROUTER);
}

/* Reads a GeneralName and keeps it if it is a URI, which the result tells. */
static bool read_location(rpki_der_t *names, rpki_access_t access, rpki_certificate_t *certificate)
{
    const char *field = rpki_access_name(access);

    if (!rpki_der_next_is(names, URI_NAME)) {
        rpki_der_any(names, field);
        return false;
    }

    rpki_location_t *location = apr_pcalloc(names->findings->pool, sizeof *location);
    location->uri = rpki_der_ia5(names, URI_NAME, field);

    rpki_bytes_t uri = rpki_bytes_from_text(location->uri);
    if (rpki_uri_is_rsync(uri)) {
        const char *fault = rpki_rsync_uri_fault(uri);

        if (fault)
            rpki_breach(names->findings, RPKI_RULE_CERT_URI, "the %s URI %.200s %s", field,
                        location->uri, fault);
        location->is_rsync = !fault;
    }

    rpki_location_t **end = &certificate->locations[access];
    while (*end)
        end = &(*end)->next;
    *end = location;
    return true;
}

/* RFC 6487 section 4.8.6 */
static void read_distribution_points(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_findings_t *findings = value->findings;
    rpki_der_t points = rpki_der_enter(value, RPKI_DER_SEQUENCE, "CRL Distribution Points");
    rpki_der_t point = rpki_der_enter(&points, RPKI_DER_SEQUENCE, "DistributionPoint");

    if (rpki_der_more(&points))
        rpki_breach(findings, RPKI_RULE_CERT_CRLDP, "there is more than one distribution point");
    if (rpki_der_next_is(&point, RPKI_DER_CONSTRUCTED(0))) {
        rpki_der_t choice = rpki_der_enter(&point, RPKI_DER_CONSTRUCTED(0), "distributionPoint");
        rpki_der_t names = rpki_der_enter_last(&choice, RPKI_DER_CONSTRUCTED(0), "fullName");

        for (size_t left = rpki_der_count(&names, MAX_LOCATIONS, "fullName"); left > 0; left--) {
            if (!read_location(&names, RPKI_ACCESS_CRL, certificate))
                rpki_breach(findings, RPKI_RULE_CERT_CRLDP,
                            "the distribution point has a name that is not a URI");
        }
    }
    if (rpki_der_more(&point))
        rpki_breach(findings, RPKI_RULE_CERT_CRLDP,
                    "the distribution point has reasons or a cRLIssuer");
}

/* An access method outside the range from `first` to `last` breaks `rule`. */
static void read_access(rpki_der_t *value, const char *field, rpki_access_t first,
                        rpki_access_t last, rpki_rule_t rule, rpki_certificate_t *certificate)
{
    rpki_der_t descriptions = rpki_der_enter(value, RPKI_DER_SEQUENCE, field);

    for (size_t left = rpki_der_count(&descriptions, MAX_LOCATIONS, field); left > 0; left--) {
        rpki_der_t description = rpki_der_enter(&descriptions, RPKI_DER_SEQUENCE, field);
        rpki_bytes_t method = rpki_der_oid(&description, "accessMethod");
        rpki_access_t access = first;

        while (access <= last && !rpki_oid_is(method, access_methods[access].oid))
            access++;
        if (access <= last) {
            read_location(&description, access, certificate);
        } else {
            rpki_der_any(&description, "accessLocation");
            rpki_breach(value->findings, rule, "%s has the access method %s", field,
                        rpki_oid_text(method, value->findings->pool));
        }
        rpki_der_finish(&description, "accessLocation");
    }
}

/* RFC 6487 section 4.8.7 */
static void read_authority_access(rpki_der_t *value, rpki_certificate_t *certificate)
{
    read_access(value, "Authority Information Access", RPKI_ACCESS_ISSUER, RPKI_ACCESS_ISSUER,
                RPKI_RULE_CERT_AIA, certificate);
}

/* RFC 6487 section 4.8.8 */
static void read_subject_access(rpki_der_t *value, rpki_certificate_t *certificate)
{
    read_access(value, "Subject Information Access", RPKI_ACCESS_REPOSITORY,
                RPKI_ACCESS_OBJECT_REPOSITORY, RPKI_RULE_CERT_SIA_METHOD, certificate);
}

/* RFC 7318 section 2 */
static void read_policy_qualifiers(rpki_der_t *policy)
{
    rpki_findings_t *findings = policy->findings;
    rpki_der_t qualifiers = rpki_der_enter_last(policy, RPKI_DER_SEQUENCE, "policyQualifiers");
    rpki_der_t qualifier = rpki_der_enter(&qualifiers, RPKI_DER_SEQUENCE, "PolicyQualifierInfo");
    rpki_bytes_t id = rpki_der_oid(&qualifier, "policyQualifierId");

    if (findings->policy->profile == RPKI_PROFILE_DRAFT ||
        !rpki_oid_is(id, RPKI_OID_CPS_QUALIFIER)) {
        rpki_breach(findings, RPKI_RULE_CERT_POLICY_QUALIFIER, "the policy has the qualifier %s",
                    rpki_oid_text(id, findings->pool));
        return;
    }
    rpki_der_ia5(&qualifier, RPKI_DER_IA5_STRING, "cPSuri");
    rpki_der_finish(&qualifier, "cPSuri");
    if (rpki_der_more(&qualifiers))
        rpki_breach(findings, RPKI_RULE_CERT_POLICY_QUALIFIER,
                    "the policy has more than one qualifier");
}

/* RFC 6487 section 4.8.9 */
static void read_policies(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_findings_t *findings = value->findings;
    rpki_der_t policies = rpki_der_enter(value, RPKI_DER_SEQUENCE, "Certificate Policies");
    rpki_der_t policy = rpki_der_enter(&policies, RPKI_DER_SEQUENCE, "PolicyInformation");
    rpki_bytes_t id = rpki_der_oid(&policy, "policyIdentifier");

    (void)certificate;
    if (!rpki_oid_is(id, RPKI_OID_RPKI_POLICY))
        rpki_breach(findings, RPKI_RULE_CERT_POLICY, "the policy is %s, not 1.3.6.1.5.5.7.14.2",
                    rpki_oid_text(id, findings->pool));
    if (rpki_der_more(&policy))
        read_policy_qualifiers(&policy);
    if (rpki_der_more(&policies))
        rpki_breach(findings, RPKI_RULE_CERT_POLICY, "there is more than one policy");
}

/* RFC 6487 section 4.8.10 */
static void read_ip_resources(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_resources_read_ip(value, &certificate->resources);
}

/* RFC 6487 section 4.8.11 */
static void read_as_resources(rpki_der_t *value, rpki_certificate_t *certificate)
{
    rpki_resources_read_as(value, &certificate->resources);
}

/* In the order of rpki_extension_kind_t. */
static const struct {
    const char *name;
    rpki_oid_t oid;
    bool critical;
    rpki_rule_t rule;
    void (*read)(rpki_der_t *value, rpki_certificate_t *certificate);
} kinds[RPKI_EXTENSION_COUNT] = {
    {"Basic Constraints", RPKI_OID_BASIC_CONSTRAINTS, true, RPKI_RULE_CERT_BASIC_CONSTRAINTS,
     read_basic_constraints},
    {"Subject Key Identifier", RPKI_OID_SUBJECT_KEY_ID, false, RPKI_RULE_CERT_SKI,
     read_subject_key_id},
    {"Authority Key Identifier", RPKI_OID_AUTHORITY_KEY_ID, false, RPKI_RULE_CERT_AKI,
     read_authority_key_id},
    {"Key Usage", RPKI_OID_KEY_USAGE, true, RPKI_RULE_CERT_KEY_USAGE, read_key_usage},
    {"Extended Key Usage", RPKI_OID_EXTENDED_KEY_USAGE, false, RPKI_RULE_CERT_EKU,
     read_extended_key_usage},
    {"CRL Distribution Points", RPKI_OID_CRL_DISTRIBUTION_POINTS, false, RPKI_RULE_CERT_CRLDP,
     read_distribution_points},
    {"Authority Information Access", RPKI_OID_AUTHORITY_INFO_ACCESS, false, RPKI_RULE_CERT_AIA,
     read_authority_access},
    {"Subject Information Access", RPKI_OID_SUBJECT_INFO_ACCESS, false, RPKI_RULE_CERT_SIA,
     read_subject_access},
    {"Certificate Policies", RPKI_OID_CERTIFICATE_POLICIES, true, RPKI_RULE_CERT_POLICY,
     read_policies},
    {"IP Resources", RPKI_OID_IP_RESOURCES, true, RPKI_RULE_CERT_IP_RESOURCES, read_ip_resources},
    {"AS Resources", RPKI_OID_AS_RESOURCES, true, RPKI_RULE_CERT_AS_RESOURCES, read_as_resources},
};

static void refuse_unknown(const rpki_extension_t *extension, rpki_der_t later)
{
    rpki_findings_t *findings = later.findings;
    const char *name = rpki_oid_text(extension->oid, findings->pool);

    rpki_breach(findings,
                extension->critical ? RPKI_RULE_CERT_CRITICAL_EXTENSION
                                    : RPKI_RULE_CERT_UNKNOWN_EXTENSION,
                "the extension %s is not in the profile", name);
    while (rpki_der_more(&later)) {
        rpki_der_t fields = rpki_der_enter(&later, RPKI_DER_SEQUENCE, "an extension");

        if (rpki_bytes_equal(rpki_der_oid(&fields, "extnID"), extension->oid))
            rpki_breach(findings, RPKI_RULE_X509_REPEATED_EXTENSION, "%s appears twice", name);
    }
}

static void read_extension(rpki_extension_t *extension, rpki_der_t later,
                           rpki_certificate_t *certificate)
{
    rpki_findings_t *findings = extension->value.findings;
    rpki_extension_kind_t kind = 0;

    while (kind < RPKI_EXTENSION_COUNT && !rpki_oid_is(extension->oid, kinds[kind].oid))
        kind++;
    if (kind == RPKI_EXTENSION_COUNT) {
        refuse_unknown(extension, later);
        return;
    }
    if (certificate->has[kind]) {
        rpki_breach(findings, RPKI_RULE_X509_REPEATED_EXTENSION, "%s appears twice",
                    kinds[kind].name);
        return;
    }
    certificate->has[kind] = true;
    if (extension->critical != kinds[kind].critical)
        rpki_breach(findings, kinds[kind].rule, "%s is %s", kinds[kind].name,
                    extension->critical ? "marked critical" : "not marked critical");
    kinds[kind].read(&extension->value, certificate);
    rpki_der_finish(&extension->value, kinds[kind].name);
}

void rpki_certificate_read_extensions(rpki_der_t *fields, rpki_certificate_t *certificate)
{
    rpki_der_t extensions = rpki_x509_enter_extensions(fields, 3);
    rpki_extension_t extension;

    while (rpki_x509_next_extension(&extensions, &extension))
        read_extension(&extension, extensions, certificate);
}

bool rpki_certificate_require(const rpki_certificate_t *certificate, rpki_extension_kind_t kind,
                              rpki_findings_t *findings)
{
    if (!certificate->has[kind])
        rpki_breach(findings, kinds[kind].rule, "%s is missing", kinds[kind].name);
    return certificate->has[kind];
}
