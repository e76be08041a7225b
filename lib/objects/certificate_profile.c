#include "lib/objects/certificate_profile.h"

#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/encoding/integer.h"
#include "lib/objects/certificate_extensions.h"
#include "lib/resources/resources_text.h"

enum {
    CA_USAGE = RPKI_USAGE_KEY_CERT_SIGN | RPKI_USAGE_CRL_SIGN,
    SHOWN_RESOURCES = 5,
    MIN_KEY_BITS = 1024 /* whatever is allowed */
};

static const struct {
    size_t min;
    size_t max; /* draft-10 has none, so there it is OpenSSL's */
    const char *text;
} key_sizes[RPKI_PROFILE_COUNT] = {
    [RPKI_PROFILE_RFC] = {2048, 2048, "2048"},
    [RPKI_PROFILE_DRAFT] = {1024, 16384, "1024 to 16384"},
};

static bool is_issuing(rpki_role_t role)
{
    return role == RPKI_ROLE_TRUST_ANCHOR || role == RPKI_ROLE_CA;
}

rpki_role_t rpki_certificate_role(const rpki_certificate_t *certificate)
{
    /* Any one sign is enough, so that the fault is named where it is, not in all the rest. */
    if (certificate->is_ca || certificate->locations[RPKI_ACCESS_REPOSITORY])
        return RPKI_ROLE_CA;
    if (certificate->is_for_router ||
        rpki_oid_is(certificate->key.algorithm, RPKI_OID_EC_PUBLIC_KEY))
        return RPKI_ROLE_ROUTER;
    return RPKI_ROLE_END_ENTITY;
}

/* RFC 6487 sections 4.4 and 4.5 */
static void inspect_names(const rpki_certificate_t *certificate, rpki_role_t role,
                          rpki_findings_t *findings)
{
    rpki_name_t subject = certificate->subject;

    subject.printable |= role == RPKI_ROLE_ROUTER; /* RFC 8209 section 3.1.1 */
    rpki_name_inspect(&certificate->issuer, "issuer", RPKI_RULE_CERT_ISSUER_NAME, findings);
    rpki_name_inspect(&subject, "subject", RPKI_RULE_CERT_SUBJECT_NAME, findings);
}

/* RFC 6487 section 4.7 */
void rpki_rsa_key_inspect(const rpki_public_key_t *key, rpki_findings_t *findings)
{
    static const uint8_t usual_exponent[] = {1, 0, 1};
    rpki_profile_t profile = findings->policy->profile;
    size_t bits = rpki_public_key_modulus_bits(key);
    rpki_bytes_t exponent = key->exponent;

    if (!key->modulus.data) {
        rpki_breach(findings, RPKI_RULE_CERT_KEY_ALGORITHM,
                    "the key, of the algorithm %s, is not a well-formed RSA key",
                    rpki_oid_text(key->algorithm, findings->pool));
        return;
    }
    if (bits < key_sizes[profile].min || bits > key_sizes[profile].max)
        rpki_breach(findings, RPKI_RULE_CERT_KEY_SIZE, "the key has %zu bits, not %s", bits,
                    key_sizes[profile].text);
    if (!rpki_bytes_equal(exponent, RPKI_BYTES_OF(usual_exponent)))
        rpki_breach(findings, RPKI_RULE_CERT_KEY_EXPONENT,
                    "the key's exponent is %.100s, not 65537",
                    rpki_integer_decimal(exponent, findings->pool));
    if (bits < MIN_KEY_BITS || (exponent.size == 1 && exponent.data[0] <= 1))
        rpki_breach(findings, RPKI_RULE_CERT_KEY_ALGORITHM,
                    "the key is so weak that others can sign with it");
}

/* RFC 6487 section 4.8.1 */
static void inspect_basic_constraints(const rpki_certificate_t *certificate, rpki_role_t role,
                                      rpki_findings_t *findings)
{
    if (!is_issuing(role)) {
        if (certificate->has[RPKI_EXTENSION_BASIC_CONSTRAINTS])
            rpki_breach(findings, RPKI_RULE_CERT_BASIC_CONSTRAINTS,
                        "an end-entity certificate has Basic Constraints");
    } else if (rpki_certificate_require(certificate, RPKI_EXTENSION_BASIC_CONSTRAINTS, findings) &&
               !certificate->is_ca) {
        rpki_breach(findings, RPKI_RULE_CERT_BASIC_CONSTRAINTS, "Basic Constraints lacks cA");
    }
}

/* RFC 6487 sections 4.8.2 and 4.8.3; lib/objects/path.c compares the latter with the issuer's key.
 */
static void inspect_key_ids(const rpki_certificate_t *certificate, rpki_role_t role,
                            rpki_findings_t *findings)
{
    rpki_bytes_t key_id = RPKI_BYTES_OF(certificate->key.id.bytes);

    if (rpki_certificate_require(certificate, RPKI_EXTENSION_SKI, findings) &&
        !rpki_bytes_equal(certificate->subject_key_id, key_id))
        rpki_breach(findings, RPKI_RULE_CERT_SKI,
                    "the Subject Key Identifier is %.100s, but the key's SHA-1 is %s",
                    rpki_hex(certificate->subject_key_id, findings->pool),
                    rpki_hex(key_id, findings->pool));

    if (role == RPKI_ROLE_TRUST_ANCHOR) {
        if (!certificate->has[RPKI_EXTENSION_AKI])
            rpki_breach(findings, RPKI_RULE_TA_AKI, "Authority Key Identifier is missing");
        if (findings->policy->profile == RPKI_PROFILE_DRAFT) /* draft-10 section 3.9.3 */
            return;
    } else {
        rpki_certificate_require(certificate, RPKI_EXTENSION_AKI, findings);
    }
    if (certificate->has[RPKI_EXTENSION_AKI] && !certificate->authority_key_id.data)
        rpki_breach(findings, RPKI_RULE_CERT_AKI, "the Authority Key Identifier names no key");
}

/* RFC 6487 sections 4.8.4 and 4.8.5 */
static void inspect_usage(const rpki_certificate_t *certificate, rpki_role_t role,
                          rpki_findings_t *findings)
{
    unsigned expected = is_issuing(role) ? CA_USAGE : RPKI_USAGE_DIGITAL_SIGNATURE;

    if (rpki_certificate_require(certificate, RPKI_EXTENSION_KEY_USAGE, findings) &&
        certificate->key_usage != expected)
        rpki_breach(findings, RPKI_RULE_CERT_KEY_USAGE, "Key Usage is not exactly %s",
                    is_issuing(role) ? "keyCertSign and cRLSign" : "digitalSignature");
    if (role != RPKI_ROLE_ROUTER && certificate->has[RPKI_EXTENSION_EKU])
        rpki_breach(findings, RPKI_RULE_CERT_EKU, "Extended Key Usage is present");
}

static void require_uri(const rpki_certificate_t *certificate, rpki_access_t access,
                        rpki_rule_t rule, rpki_findings_t *findings)
{
    if (!rpki_certificate_uri(certificate, access))
        rpki_breach(findings, rule, "there is no usable rsync URI for %s",
                    rpki_access_name(access));
}

/* RFC 6487 sections 4.8.6 and 4.8.7 */
static void inspect_issuer_access(const rpki_certificate_t *certificate, rpki_role_t role,
                                  rpki_findings_t *findings)
{
    if (role == RPKI_ROLE_TRUST_ANCHOR) {
        if (certificate->has[RPKI_EXTENSION_CRLDP])
            rpki_breach(findings, RPKI_RULE_TA_CRLDP, "CRL Distribution Points is present");
        if (certificate->has[RPKI_EXTENSION_AIA])
            rpki_breach(findings, RPKI_RULE_TA_AIA, "Authority Information Access is present");
        return;
    }
    if (rpki_certificate_require(certificate, RPKI_EXTENSION_CRLDP, findings))
        require_uri(certificate, RPKI_ACCESS_CRL, RPKI_RULE_CERT_CRLDP, findings);
    if (rpki_certificate_require(certificate, RPKI_EXTENSION_AIA, findings))
        require_uri(certificate, RPKI_ACCESS_ISSUER, RPKI_RULE_CERT_AIA, findings);
}

static void refuse_access(const rpki_certificate_t *certificate, rpki_access_t access,
                          rpki_rule_t rule, rpki_findings_t *findings)
{
    if (certificate->locations[access])
        rpki_breach(findings, rule, "%s has no place in this kind of certificate",
                    rpki_access_name(access));
}

/* RFC 6487 section 4.8.8.1, and RFC 8182 section 3.2 for rpkiNotify */
static void inspect_ca_access(const rpki_certificate_t *certificate, rpki_findings_t *findings)
{
    const char *repository = rpki_certificate_uri(certificate, RPKI_ACCESS_REPOSITORY);
    const rpki_location_t *notify = certificate->locations[RPKI_ACCESS_NOTIFY];

    if (!rpki_certificate_require(certificate, RPKI_EXTENSION_SIA, findings))
        return;
    require_uri(certificate, RPKI_ACCESS_REPOSITORY, RPKI_RULE_CERT_SIA, findings);
    require_uri(certificate, RPKI_ACCESS_MANIFEST, RPKI_RULE_CERT_SIA, findings);
    if (repository && repository[strlen(repository) - 1] != '/')
        rpki_breach(findings, RPKI_RULE_CERT_SIA_SLASH, "caRepository %s does not end in a slash",
                    repository);
    if (notify && strncasecmp(notify->uri, "https://", strlen("https://")) != 0)
        rpki_breach(findings, RPKI_RULE_CERT_SIA_METHOD, "rpkiNotify %.200s is not an https URI",
                    notify->uri);
    refuse_access(certificate, RPKI_ACCESS_OBJECT, RPKI_RULE_CERT_SIA_METHOD, findings);
    refuse_access(certificate, RPKI_ACCESS_OBJECT_REPOSITORY, RPKI_RULE_CERT_SIA_METHOD, findings);
}

/* RFC 6487 section 4.8.8.2 */
static void inspect_end_entity_access(const rpki_certificate_t *certificate,
                                      rpki_findings_t *findings)
{
    if (!rpki_certificate_require(certificate, RPKI_EXTENSION_SIA, findings))
        return;
    require_uri(certificate, RPKI_ACCESS_OBJECT, RPKI_RULE_CERT_SIA, findings);
    refuse_access(certificate, RPKI_ACCESS_REPOSITORY, RPKI_RULE_CERT_SIA_METHOD, findings);
    refuse_access(certificate, RPKI_ACCESS_MANIFEST, RPKI_RULE_CERT_SIA_METHOD, findings);
    refuse_access(certificate, RPKI_ACCESS_OBJECT_REPOSITORY, RPKI_RULE_CERT_SIA_METHOD, findings);
    refuse_access(certificate, RPKI_ACCESS_NOTIFY, RPKI_RULE_CERT_SIA_NOTIFY, findings);
}

/* draft-10 section 3.9.7: no SIA, that of a single-use key, or that of a multi-use key. */
static void inspect_draft_end_entity_access(const rpki_certificate_t *certificate,
                                            rpki_findings_t *findings)
{
    if (!certificate->has[RPKI_EXTENSION_SIA])
        return;
    refuse_access(certificate, RPKI_ACCESS_REPOSITORY, RPKI_RULE_CERT_SIA, findings);
    if (certificate->locations[RPKI_ACCESS_OBJECT]) {
        require_uri(certificate, RPKI_ACCESS_OBJECT, RPKI_RULE_CERT_SIA, findings);
        refuse_access(certificate, RPKI_ACCESS_MANIFEST, RPKI_RULE_CERT_SIA, findings);
    } else {
        require_uri(certificate, RPKI_ACCESS_OBJECT_REPOSITORY, RPKI_RULE_CERT_SIA, findings);
        require_uri(certificate, RPKI_ACCESS_MANIFEST, RPKI_RULE_CERT_SIA, findings);
    }
}

/* RFC 6487 sections 4.8.10 and 4.8.11 */
static void inspect_resources(const rpki_certificate_t *certificate, rpki_role_t role,
                              rpki_findings_t *findings)
{
    if (!certificate->has[RPKI_EXTENSION_IP] && !certificate->has[RPKI_EXTENSION_AS])
        rpki_breach(findings, RPKI_RULE_CERT_NO_RESOURCES, "there are neither IP nor AS resources");
    if (role == RPKI_ROLE_TRUST_ANCHOR && rpki_resources_inherit(&certificate->resources))
        rpki_breach(findings, RPKI_RULE_TA_INHERIT, "a trust anchor has nothing to inherit from");
}

/* RFC 8209 section 3.1 */
static void inspect_router(const rpki_certificate_t *certificate, rpki_findings_t *findings)
{
    rpki_set_t numbers = certificate->resources.sets[RPKI_AS];
    uint64_t count = 0;

    rpki_breach(findings, RPKI_RULE_ROUTER_PROFILE, "this is a BGPsec router certificate");
    if (!rpki_public_key_is_p256(&certificate->key, findings->pool))
        rpki_breach(findings, RPKI_RULE_ROUTER_KEY, "the key is not an uncompressed P-256 point");
    if (!certificate->is_for_router)
        rpki_breach(findings, RPKI_RULE_ROUTER_EKU, "Extended Key Usage lacks id-kp-bgpsec-router");
    if (certificate->has[RPKI_EXTENSION_SIA])
        rpki_breach(findings, RPKI_RULE_ROUTER_SIA, "Subject Information Access is present");
    if (certificate->has[RPKI_EXTENSION_IP])
        rpki_breach(findings, RPKI_RULE_ROUTER_RESOURCES, "IP resources are present");
    if (numbers.count == 0)
        rpki_breach(findings, RPKI_RULE_ROUTER_RESOURCES, "the AS numbers are %s",
                    numbers.inherit ? "inherited" : "missing");

    for (size_t i = 0; i < numbers.count; i++)
        count += numbers.ranges[i].max.low - numbers.ranges[i].min.low + 1;
    if (count > RPKI_MAX_ROUTER_AS_NUMBERS)
        rpki_breach(findings, RPKI_RULE_LIMIT_ITEMS,
                    "the router has more than the limit of %d AS numbers",
                    RPKI_MAX_ROUTER_AS_NUMBERS);
}

void rpki_certificate_inspect(const rpki_certificate_t *certificate, rpki_role_t role,
                              rpki_findings_t *findings)
{
    inspect_names(certificate, role, findings);
    if (role != RPKI_ROLE_ROUTER)
        rpki_rsa_key_inspect(&certificate->key, findings);
    inspect_basic_constraints(certificate, role, findings);
    inspect_key_ids(certificate, role, findings);
    inspect_usage(certificate, role, findings);
    inspect_issuer_access(certificate, role, findings);
    if (is_issuing(role))
        inspect_ca_access(certificate, findings);
    else if (role == RPKI_ROLE_ROUTER)
        inspect_router(certificate, findings);
    else if (findings->policy->profile == RPKI_PROFILE_DRAFT)
        inspect_draft_end_entity_access(certificate, findings);
    else
        inspect_end_entity_access(certificate, findings);
    rpki_certificate_require(certificate, RPKI_EXTENSION_POLICIES, findings);
    inspect_resources(certificate, role, findings);
}

void rpki_certificate_require_inherit(const rpki_certificate_t *certificate, rpki_rule_t rule,
                                      rpki_findings_t *findings)
{
    rpki_resources_t listed = rpki_resources_listed(&certificate->resources);

    if (!rpki_resources_empty(&listed))
        rpki_breach(findings, rule, "the certificate lists %s instead of inheriting",
                    rpki_resources_describe(&listed, SHOWN_RESOURCES, findings->pool));
}
