#include "lib/objects/signed_object.h"

#include <apr_strings.h>

#include "lib/base/text.h"

enum {
    MAX_ATTRIBUTES = 64
};

typedef enum {
    CONTENT_TYPE,
    MESSAGE_DIGEST,
    SIGNING_TIME,
    BINARY_SIGNING_TIME,
    ATTRIBUTE_COUNT
} attribute_t;

static const struct {
    rpki_oid_t oid;
    const char *name;
} attributes[ATTRIBUTE_COUNT] = {
    [CONTENT_TYPE] = {RPKI_OID_CONTENT_TYPE, "content-type"},
    [MESSAGE_DIGEST] = {RPKI_OID_MESSAGE_DIGEST, "message-digest"},
    [SIGNING_TIME] = {RPKI_OID_SIGNING_TIME, "signing-time"},
    [BINARY_SIGNING_TIME] = {RPKI_OID_BINARY_SIGNING_TIME, "binary-signing-time"},
};

/* RFC 6488 sections 2.1.1 and 2.1.6.1 */
static void read_version(rpki_der_t *fields, const char *field)
{
    uint32_t version = rpki_der_uint32(fields, field);

    if (version != 3)
        rpki_breach(fields->findings, RPKI_RULE_CMS_VERSION, "%s is %u, not 3", field, version);
}

/* Real CAs both write and omit the NULL parameters, as RFC 5754 section 2 allows. */
static rpki_bytes_t read_algorithm(rpki_der_t *fields, const char *field)
{
    rpki_algorithm_t algorithm = rpki_x509_read_algorithm(fields, field);

    if (algorithm.parameters.whole.data)
        rpki_x509_require_null(fields, &algorithm, field);
    return algorithm.oid;
}

/* RFC 6488 sections 2.1.2 and 2.1.6.3 */
static void read_digest_algorithm(rpki_der_t *fields, const char *field)
{
    rpki_bytes_t oid = read_algorithm(fields, field);

    if (!rpki_oid_is(oid, RPKI_OID_SHA256))
        rpki_breach(fields->findings, RPKI_RULE_CMS_DIGEST_ALGORITHM, "%s is %s, not SHA-256",
                    field, rpki_oid_text(oid, fields->findings->pool));
}

/* Enters a set that must have exactly one member. With none, there is no going on. */
static rpki_der_t enter_singleton(rpki_der_t *fields, unsigned tag, const char *field,
                                  rpki_rule_t rule)
{
    rpki_der_t set = rpki_der_inside(fields, (rpki_der_element_t){0});

    if (rpki_der_next_is(fields, tag))
        set = rpki_der_enter(fields, tag, field);

    size_t count = rpki_der_count(&set, SIZE_MAX, field);
    if (count == 0)
        rpki_undecodable(fields->findings, rule, "%s is missing or empty", field);
    else if (count > 1)
        rpki_breach(fields->findings, rule, "%s has %zu members, not one", field, count);
    return set;
}

/* RFC 6488 section 2.1.3 */
static void read_content(rpki_der_t *fields, rpki_signed_object_t *object)
{
    rpki_der_t info = rpki_der_enter(fields, RPKI_DER_SEQUENCE, "encapContentInfo");

    object->content_type = rpki_der_oid(&info, "eContentType");

    rpki_der_t tagged = rpki_der_enter_last(&info, RPKI_DER_CONSTRUCTED(0), "eContent");
    object->content = rpki_der_octets(&tagged, "eContent");
    rpki_der_finish(&tagged, "eContent");
}

/* RFC 6488 sections 2.1.6.4.1 to 2.1.6.4.4 */
static void read_attribute_value(rpki_der_t *values, attribute_t attribute,
                                 rpki_signed_object_t *object)
{
    rpki_findings_t *findings = values->findings;
    const char *name = attributes[attribute].name;

    if (attribute == CONTENT_TYPE) {
        rpki_bytes_t type = rpki_der_oid(values, name);

        if (!rpki_bytes_equal(type, object->content_type))
            rpki_breach(findings, RPKI_RULE_CMS_CONTENT_TYPE,
                        "the content-type attribute is %s, but eContentType is %s",
                        rpki_oid_text(type, findings->pool),
                        rpki_oid_text(object->content_type, findings->pool));
    } else if (attribute == MESSAGE_DIGEST) {
        object->message_digest = rpki_der_octets(values, name);
    } else if (attribute == SIGNING_TIME) {
        object->signing_time = rpki_x509_read_time(values, name);
        object->has_signing_time = true;
    } else {
        rpki_der_integer(values, name);
        rpki_breach(findings, RPKI_RULE_CMS_SIGNING_TIME, "binary-signing-time is present");
    }
}

static void read_attribute(rpki_der_t *fields, bool seen[ATTRIBUTE_COUNT],
                           rpki_signed_object_t *object)
{
    rpki_findings_t *findings = fields->findings;
    rpki_bytes_t type = rpki_der_oid(fields, "attrType");
    rpki_der_t values = rpki_der_enter_last(fields, RPKI_DER_SET, "attrValues");
    size_t count = rpki_der_count(&values, SIZE_MAX, "attrValues");
    attribute_t attribute = 0;

    while (attribute < ATTRIBUTE_COUNT && !rpki_oid_is(type, attributes[attribute].oid))
        attribute++;
    if (attribute == ATTRIBUTE_COUNT) {
        rpki_breach(findings, RPKI_RULE_CMS_ATTRIBUTES, "the attribute %s is not in the profile",
                    rpki_oid_text(type, findings->pool));
        return;
    }
    if (seen[attribute])
        rpki_breach(findings, RPKI_RULE_CMS_ATTRIBUTES, "%s appears twice",
                    attributes[attribute].name);
    seen[attribute] = true;
    if (count != 1)
        rpki_breach(findings, RPKI_RULE_CMS_ATTRIBUTES, "%s has %zu values, not one",
                    attributes[attribute].name, count);
    if (count > 0)
        read_attribute_value(&values, attribute, object);
}

/* RFC 6488 section 2.1.6.4 */
static void read_signed_attributes(rpki_der_t *signer, rpki_signed_object_t *object)
{
    rpki_findings_t *findings = signer->findings;
    bool seen[ATTRIBUTE_COUNT] = {false};
    rpki_bytes_t previous = {0};

    if (!rpki_der_next_is(signer, RPKI_DER_CONSTRUCTED(0))) {
        rpki_undecodable(findings, RPKI_RULE_CMS_ATTRIBUTES, "signedAttrs is missing");
        return;
    }

    rpki_bytes_t whole = rpki_der_any(signer, "signedAttrs").whole;
    rpki_der_t strict = rpki_der_open(whole, signer->rule, findings);
    rpki_der_t set = rpki_der_enter(&strict, RPKI_DER_CONSTRUCTED(0), "signedAttrs");
    for (size_t left = rpki_der_count(&set, MAX_ATTRIBUTES, "signedAttrs"); left > 0; left--) {
        rpki_der_element_t element = rpki_der_element(&set, RPKI_DER_SEQUENCE, "an attribute");
        rpki_der_t fields = rpki_der_inside(&set, element);

        if (previous.data && rpki_bytes_compare(previous, element.whole) > 0)
            rpki_breach(findings, RPKI_RULE_CMS_DER, "the signed attributes are not in DER order");
        previous = element.whole;
        read_attribute(&fields, seen, object);
    }
    for (attribute_t attribute = CONTENT_TYPE; attribute <= SIGNING_TIME; attribute++) {
        if (!seen[attribute])
            rpki_breach(findings,
                        attribute == SIGNING_TIME ? RPKI_RULE_CMS_SIGNING_TIME
                                                  : RPKI_RULE_CMS_ATTRIBUTES,
                        "the %s attribute is missing", attributes[attribute].name);
    }
    if (findings->undecodable)
        return;

    /* RFC 5652 section 5.4: they are signed with the tag of a SET. */
    uint8_t *message = apr_pmemdup(findings->pool, whole.data, whole.size);
    message[0] = RPKI_DER_SET;
    object->signature.message = (rpki_bytes_t){message, whole.size};
}

/* RFC 6488 section 2.1.6 */
static void read_signer(rpki_der_t *signers, rpki_signed_object_t *object)
{
    rpki_findings_t *findings = signers->findings;
    rpki_der_t signer = rpki_der_enter(signers, RPKI_DER_SEQUENCE, "SignerInfo");

    read_version(&signer, "the SignerInfo's version");
    if (!rpki_der_next_is(&signer, RPKI_DER_PRIMITIVE(0)))
        rpki_breach(findings, RPKI_RULE_CMS_SIGNER_ID, "sid is not a subjectKeyIdentifier");
    object->signer_key_id = rpki_der_any(&signer, "sid").contents;
    read_digest_algorithm(&signer, "the signer's digestAlgorithm");
    read_signed_attributes(&signer, object);

    rpki_bytes_t algorithm = read_algorithm(&signer, "signatureAlgorithm");
    if (!rpki_oid_is(algorithm, RPKI_OID_RSA) && !rpki_oid_is(algorithm, RPKI_OID_SHA256_WITH_RSA))
        rpki_breach(findings, RPKI_RULE_CMS_SIGNATURE_ALGORITHM, "the signature algorithm is %s",
                    rpki_oid_text(algorithm, findings->pool));
    object->signature.algorithm = rpki_oid(RPKI_OID_SHA256_WITH_RSA);
    object->signature.value = rpki_der_octets(&signer, "signature");

    if (rpki_der_next_is(&signer, RPKI_DER_CONSTRUCTED(1))) {
        rpki_der_any(&signer, "unsignedAttrs");
        rpki_breach(findings, RPKI_RULE_CMS_UNSIGNED_ATTRIBUTES, "unsignedAttrs is present");
    }
    rpki_der_finish(&signer, "signature");
}

/* RFC 6488 section 2.1 */
static void read_signed_data(rpki_der_t *fields, rpki_signed_object_t *object)
{
    read_version(fields, "the SignedData's version");

    rpki_der_t digests =
        enter_singleton(fields, RPKI_DER_SET, "digestAlgorithms", RPKI_RULE_CMS_DIGEST_ALGORITHM);
    read_digest_algorithm(&digests, "digestAlgorithms");
    read_content(fields, object);

    rpki_der_t certificates = enter_singleton(fields, RPKI_DER_CONSTRUCTED(0), "certificates",
                                              RPKI_RULE_CMS_CERTIFICATES);
    object->certificate = rpki_der_element(&certificates, RPKI_DER_SEQUENCE, "certificates").whole;
    if (rpki_der_next_is(fields, RPKI_DER_CONSTRUCTED(1))) {
        rpki_der_any(fields, "crls");
        rpki_breach(fields->findings, RPKI_RULE_CMS_CRLS, "crls is present");
    }

    rpki_der_t signers =
        enter_singleton(fields, RPKI_DER_SET, "signerInfos", RPKI_RULE_CMS_SIGNERS);
    read_signer(&signers, object);
    rpki_der_finish(fields, "signerInfos");
}

bool rpki_signed_object_decode(rpki_bytes_t ber, rpki_signed_object_t *object,
                               rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(ber, RPKI_RULE_CMS_SYNTAX, findings);
    bool saw_ber = false;

    *object = (rpki_signed_object_t){0};
    input.saw_ber = &saw_ber;

    rpki_der_t info = rpki_der_enter_last(&input, RPKI_DER_SEQUENCE, "the signed object");
    if (!rpki_oid_is(rpki_der_oid(&info, "contentType"), RPKI_OID_SIGNED_DATA))
        rpki_der_fail(&info, "contentType", "is not signedData");

    rpki_der_t tagged = rpki_der_enter_last(&info, RPKI_DER_CONSTRUCTED(0), "content");
    rpki_der_t fields = rpki_der_enter_last(&tagged, RPKI_DER_SEQUENCE, "SignedData");
    read_signed_data(&fields, object);
    if (saw_ber)
        rpki_breach(findings, RPKI_RULE_CMS_DER, "the CMS wrapper is BER, not DER");
    return !findings->undecodable;
}

void rpki_signed_object_verify(const rpki_signed_object_t *object,
                               const rpki_certificate_t *certificate, rpki_findings_t *findings)
{
    apr_pool_t *pool = findings->pool;
    rpki_hash_t digest = rpki_sha256(object->content);

    if (!rpki_bytes_equal(object->signer_key_id, certificate->subject_key_id))
        rpki_breach(
            findings, RPKI_RULE_CMS_SIGNER_ID, "sid is %.100s, but the certificate's key is %.100s",
            rpki_hex(object->signer_key_id, pool), rpki_hex(certificate->subject_key_id, pool));
    if (!rpki_bytes_equal(object->message_digest, RPKI_BYTES_OF(digest.bytes)))
        rpki_breach(findings, RPKI_RULE_CMS_MESSAGE_DIGEST,
                    "the content's SHA-256 is %s, which is not what was signed",
                    rpki_hex(RPKI_BYTES_OF(digest.bytes), pool));
    if (!rpki_verify(rpki_verifier_create(&certificate->key, pool), &object->signature))
        rpki_breach(findings, RPKI_RULE_CMS_SIGNATURE,
                    "the signature does not verify with the certificate's key");
}

void rpki_content_read_default_version(rpki_der_t *fields, rpki_rule_t rule)
{
    if (rpki_der_next_is(fields, RPKI_DER_PRIMITIVE(0)))
        rpki_undecodable(fields->findings, rule,
                         "the version is spelled out, with an implicit tag");
    if (!rpki_der_next_is(fields, RPKI_DER_CONSTRUCTED(0)))
        return;

    rpki_der_t tagged = rpki_der_enter(fields, RPKI_DER_CONSTRUCTED(0), "version");
    uint32_t version = rpki_der_uint32(&tagged, "version");
    rpki_der_finish(&tagged, "version");
    if (version == 0)
        rpki_breach(fields->findings, rule, "the default version 0 is spelled out");
    else
        rpki_breach(fields->findings, rule, "the version is %u, not 0", version);
}
