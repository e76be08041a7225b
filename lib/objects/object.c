#include "lib/objects/object.h"

#include <string.h>

#include "lib/objects/certificate_profile.h"
#include "lib/objects/ghostbusters.h"

static const struct {
    const char *name;
    const char *suffix;
    rpki_oid_t content_type;
} types[RPKI_OBJECT_TYPE_COUNT] = {
    [RPKI_OBJECT_CERTIFICATE] = {"certificate", ".cer", RPKI_OID_NONE},
    [RPKI_OBJECT_ROUTER_CERTIFICATE] = {"router-certificate", ".cer", RPKI_OID_NONE},
    [RPKI_OBJECT_CRL] = {"crl", ".crl", RPKI_OID_NONE},
    [RPKI_OBJECT_MANIFEST] = {"manifest", ".mft", RPKI_OID_MANIFEST},
    [RPKI_OBJECT_ROA] = {"roa", ".roa", RPKI_OID_ROA},
    [RPKI_OBJECT_ASPA] = {"aspa", ".asa", RPKI_OID_ASPA},
    [RPKI_OBJECT_GHOSTBUSTERS] = {"ghostbusters", ".gbr", RPKI_OID_GHOSTBUSTERS},
    [RPKI_OBJECT_UNKNOWN] = {"unknown", NULL, RPKI_OID_NONE},
};

const char *rpki_object_type_name(rpki_object_type_t type)
{
    return types[type].name;
}

bool rpki_object_type_is_signed(rpki_object_type_t type)
{
    return types[type].content_type != RPKI_OID_NONE;
}

rpki_object_type_t rpki_object_type_by_name(const char *name)
{
    const char *suffix = strrchr(name, '.');
    rpki_object_type_t type = 0;

    while (type < RPKI_OBJECT_UNKNOWN && !(suffix && strcmp(suffix, types[type].suffix) == 0))
        type++;
    return type;
}

/* Tells a certificate from a CRL. Any signed object is still unknown: its wrapper will say. */
static rpki_object_type_t type_by_shape(rpki_bytes_t bytes, apr_pool_t *pool)
{
    rpki_findings_t ignored = rpki_findings_ignored(pool);
    rpki_der_t input = rpki_der_open(bytes, RPKI_RULE_CERT_SYNTAX, &ignored);
    rpki_der_t outer = rpki_der_enter(&input, RPKI_DER_SEQUENCE, "");
    rpki_der_t fields = rpki_der_enter(&outer, RPKI_DER_SEQUENCE, "");

    if (ignored.undecodable)
        return RPKI_OBJECT_UNKNOWN;
    /* Of the two, only a CRL has a time directly among its fields. */
    while (rpki_der_more(&fields)) {
        unsigned tag = rpki_der_any(&fields, "").tag;

        if (tag == RPKI_DER_UTC_TIME || tag == RPKI_DER_GENERALIZED_TIME)
            return RPKI_OBJECT_CRL;
    }
    return RPKI_OBJECT_CERTIFICATE;
}

static bool settle_content_type(rpki_object_t *object, rpki_findings_t *findings)
{
    rpki_bytes_t oid = object->wrapper.content_type;
    rpki_object_type_t type = 0;

    while (type < RPKI_OBJECT_UNKNOWN && !rpki_oid_is(oid, types[type].content_type))
        type++;
    if (object->type == RPKI_OBJECT_UNKNOWN)
        object->type = type;
    if (type == RPKI_OBJECT_UNKNOWN || type != object->type)
        rpki_undecodable(
            findings, RPKI_RULE_CMS_CONTENT_TYPE, "the content type %s is not that of a %s file",
            rpki_oid_text(oid, findings->pool),
            object->type == RPKI_OBJECT_UNKNOWN ? "known" : types[object->type].suffix);
    return !findings->undecodable;
}

static bool decode_signed(rpki_bytes_t bytes, rpki_object_t *object, rpki_findings_t *findings)
{
    if (!rpki_signed_object_decode(bytes, &object->wrapper, findings) ||
        !settle_content_type(object, findings) ||
        !rpki_certificate_decode(object->wrapper.certificate, &object->certificate, findings))
        return false;

    rpki_bytes_t content = object->wrapper.content;
    switch (object->type) {
    case RPKI_OBJECT_MANIFEST:
        return rpki_manifest_decode(content, &object->manifest, findings);
    case RPKI_OBJECT_ROA:
        return rpki_roa_decode(content, &object->roa, findings);
    case RPKI_OBJECT_ASPA:
        return rpki_aspa_decode(content, &object->aspa, findings);
    default:
        object->vcard = rpki_ghostbusters_decode(content, findings);
        return true;
    }
}

bool rpki_object_decode(rpki_object_type_t type, rpki_bytes_t bytes, rpki_object_t *object,
                        rpki_findings_t *findings)
{
    *object = (rpki_object_t){
        .type = type == RPKI_OBJECT_UNKNOWN ? type_by_shape(bytes, findings->pool) : type};

    if (object->type == RPKI_OBJECT_CRL)
        return rpki_crl_decode(bytes, &object->crl, findings);
    if (object->type == RPKI_OBJECT_UNKNOWN || rpki_object_type_is_signed(object->type))
        return decode_signed(bytes, object, findings);
    if (!rpki_certificate_decode(bytes, &object->certificate, findings))
        return false;
    object->type = rpki_certificate_role(&object->certificate) == RPKI_ROLE_ROUTER
                       ? RPKI_OBJECT_ROUTER_CERTIFICATE
                       : RPKI_OBJECT_CERTIFICATE;
    return true;
}

bool rpki_object_parse(rpki_object_type_t type, rpki_bytes_t bytes, rpki_object_t *object,
                       apr_pool_t *pool, rpki_error_t *error)
{
    rpki_findings_t findings = rpki_findings_ignored(pool);

    rpki_object_decode(type, bytes, object, &findings);
    return rpki_findings_decodable(&findings, error);
}

void rpki_object_inspect(const rpki_object_t *object, rpki_findings_t *findings)
{
    const rpki_certificate_t *certificate = &object->certificate;

    if (object->type == RPKI_OBJECT_CRL)
        return;
    rpki_certificate_inspect(certificate,
                             rpki_object_type_is_signed(object->type)
                                 ? RPKI_ROLE_END_ENTITY
                                 : rpki_certificate_role(certificate),
                             findings);
    if (object->type == RPKI_OBJECT_MANIFEST)
        rpki_certificate_require_inherit(certificate, RPKI_RULE_MANIFEST_RESOURCES, findings);
    else if (object->type == RPKI_OBJECT_ROA)
        rpki_roa_inspect(&object->roa, certificate, findings);
    else if (object->type == RPKI_OBJECT_ASPA)
        rpki_aspa_inspect(&object->aspa, certificate, findings);
    else if (object->type == RPKI_OBJECT_GHOSTBUSTERS)
        rpki_certificate_require_inherit(certificate, RPKI_RULE_GHOSTBUSTERS_RESOURCES, findings);
}

void rpki_object_verify(const rpki_object_t *object, const rpki_issuer_t *issuer,
                        rpki_findings_t *findings)
{
    const rpki_certificate_t *certificate = &object->certificate;
    const rpki_crl_t *crl = &object->crl;

    if (object->type == RPKI_OBJECT_CRL)
        rpki_path_check_issuer(issuer, &crl->issuer, crl->authority_key_id, &crl->signature,
                               findings);
    else
        rpki_path_check_issuer(issuer, &certificate->issuer, certificate->authority_key_id,
                               &certificate->signature, findings);
    if (rpki_object_type_is_signed(object->type))
        rpki_signed_object_verify(&object->wrapper, certificate, findings);
}

void rpki_object_check_time(const rpki_object_t *object, rpki_time_t now, rpki_findings_t *findings)
{
    if (object->type == RPKI_OBJECT_MANIFEST)
        rpki_manifest_check_time(&object->manifest, now, findings);
    if (object->type == RPKI_OBJECT_CRL)
        rpki_crl_check_time(&object->crl, now, findings);
    else
        rpki_path_check_time(&object->certificate, now, findings);
}

rpki_bytes_t rpki_object_authority_key_id(const rpki_object_t *object)
{
    return object->type == RPKI_OBJECT_CRL ? object->crl.authority_key_id
                                           : object->certificate.authority_key_id;
}
