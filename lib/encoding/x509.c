#include "lib/encoding/x509.h"

#include "lib/base/digest.h"

#define FIRST_GENERALIZED_TIME 2524608000 /* 2050-01-01T00:00:00Z */

enum {
    MAX_EXTENSIONS = 64
};

rpki_algorithm_t rpki_x509_read_algorithm(rpki_der_t *der, const char *field)
{
    rpki_der_t fields = rpki_der_enter(der, RPKI_DER_SEQUENCE, field);
    rpki_algorithm_t algorithm = {.oid = rpki_der_oid(&fields, field)};

    if (rpki_der_more(&fields))
        algorithm.parameters = rpki_der_any(&fields, field);
    rpki_der_finish(&fields, field);
    return algorithm;
}

void rpki_x509_require_null(rpki_der_t *der, const rpki_algorithm_t *algorithm, const char *field)
{
    const rpki_der_element_t *parameters = &algorithm->parameters;

    if (!parameters->whole.data)
        rpki_breach(der->findings, RPKI_RULE_X509_ALGORITHM_PARAMETERS,
                    "%s lacks its NULL parameters", field);
    else if (parameters->tag != RPKI_DER_NULL || parameters->contents.size > 0)
        rpki_der_fail(der, field, "has parameters other than NULL");
}

static bool is_rsa_with_longer_hash(rpki_bytes_t oid)
{
    return rpki_oid_is(oid, RPKI_OID_SHA384_WITH_RSA) || rpki_oid_is(oid, RPKI_OID_SHA512_WITH_RSA);
}

static rpki_bytes_t read_signature_algorithm(rpki_der_t *der, const char *field)
{
    rpki_algorithm_t algorithm = rpki_x509_read_algorithm(der, field);

    if (rpki_oid_is(algorithm.oid, RPKI_OID_SHA256_WITH_RSA) ||
        is_rsa_with_longer_hash(algorithm.oid))
        rpki_x509_require_null(der, &algorithm, field);
    return algorithm.oid;
}

rpki_der_t rpki_x509_open(rpki_der_t *der, const char *field, rpki_signature_t *signature)
{
    rpki_der_t outer = rpki_der_enter_last(der, RPKI_DER_SEQUENCE, field);
    rpki_der_element_t signed_part = rpki_der_element(&outer, RPKI_DER_SEQUENCE, "the signed part");

    signature->message = signed_part.whole;
    signature->algorithm = read_signature_algorithm(&outer, "signatureAlgorithm");
    signature->value = rpki_der_aligned_bits(&outer, "signatureValue");
    rpki_der_finish(&outer, "signatureValue");
    return rpki_der_inside(&outer, signed_part);
}

void rpki_x509_read_signature_algorithm(rpki_der_t *der, const rpki_signature_t *signature)
{
    rpki_findings_t *findings = der->findings;
    rpki_bytes_t inner = read_signature_algorithm(der, "the signed part's algorithm");
    bool longer_hashes = findings->policy->profile == RPKI_PROFILE_DRAFT;

    if (!rpki_bytes_equal(inner, signature->algorithm))
        rpki_breach(findings, RPKI_RULE_X509_ALGORITHM_MISMATCH,
                    "the signature algorithm is %s inside the signed part and %s outside",
                    rpki_oid_text(inner, findings->pool),
                    rpki_oid_text(signature->algorithm, findings->pool));
    else if (!rpki_oid_is(inner, RPKI_OID_SHA256_WITH_RSA) &&
             !(longer_hashes && is_rsa_with_longer_hash(inner)))
        rpki_breach(findings, RPKI_RULE_X509_ALGORITHM, "the signature algorithm is %s",
                    rpki_oid_text(inner, findings->pool));
}

rpki_time_t rpki_x509_read_time(rpki_der_t *der, const char *field)
{
    if (!rpki_der_next_is(der, RPKI_DER_GENERALIZED_TIME))
        return rpki_der_time(der, RPKI_DER_UTC_TIME, field);

    rpki_time_t time = rpki_der_time(der, RPKI_DER_GENERALIZED_TIME, field);
    if (time < FIRST_GENERALIZED_TIME)
        rpki_breach(der->findings, RPKI_RULE_X509_TIME_ENCODING,
                    "%s is before 2050, yet is a GeneralizedTime", field);
    return time;
}

rpki_der_t rpki_x509_enter_extensions(rpki_der_t *der, unsigned number)
{
    if (!rpki_der_next_is(der, RPKI_DER_CONSTRUCTED(number)))
        return rpki_der_inside(der, (rpki_der_element_t){0});

    rpki_der_t tagged = rpki_der_enter(der, RPKI_DER_CONSTRUCTED(number), "extensions");
    rpki_der_t extensions = rpki_der_enter_last(&tagged, RPKI_DER_SEQUENCE, "extensions");
    rpki_der_count(&extensions, MAX_EXTENSIONS, "extensions");
    return extensions;
}

bool rpki_x509_next_extension(rpki_der_t *extensions, rpki_extension_t *extension)
{
    rpki_findings_t *findings = extensions->findings;

    if (!rpki_der_more(extensions))
        return false;

    rpki_der_t fields = rpki_der_enter(extensions, RPKI_DER_SEQUENCE, "an extension");
    extension->oid = rpki_der_oid(&fields, "extnID");
    bool has_flag = rpki_der_next_is(&fields, RPKI_DER_BOOLEAN);
    extension->critical = has_flag && rpki_der_boolean(&fields, "critical");
    if (has_flag && !extension->critical)
        rpki_breach(findings, RPKI_RULE_X509_DEFAULT_VALUE,
                    "the extension %s spells out that it is not critical",
                    rpki_oid_text(extension->oid, findings->pool));
    extension->value = rpki_der_enter_last(&fields, RPKI_DER_OCTET_STRING, "extnValue");
    return !findings->undecodable;
}

rpki_bytes_t rpki_x509_read_authority_key_id(rpki_der_t *value, rpki_rule_t rule)
{
    rpki_der_t fields = rpki_der_enter_last(value, RPKI_DER_SEQUENCE, "Authority Key Identifier");
    rpki_bytes_t key_id = {0};

    if (rpki_der_next_is(&fields, RPKI_DER_PRIMITIVE(0)))
        key_id = rpki_der_any(&fields, "keyIdentifier").contents;
    if (key_id.data && key_id.size != sizeof(rpki_key_id_t))
        rpki_breach(value->findings, rule, "the Authority Key Identifier has %zu octets, not 20",
                    key_id.size);
    if (rpki_der_more(&fields))
        rpki_breach(value->findings, rule,
                    "the Authority Key Identifier has an issuer name or a serial number");
    return key_id;
}
