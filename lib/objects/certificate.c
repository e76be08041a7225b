#include "lib/objects/certificate.h"

#include "lib/base/uri.h"
#include "lib/encoding/integer.h"
#include "lib/objects/certificate_extensions.h"

static void read_version(rpki_der_t *fields)
{
    static const uint8_t version_3[] = {2};
    rpki_bytes_t version = {0};

    if (rpki_der_next_is(fields, RPKI_DER_CONSTRUCTED(0))) {
        rpki_der_t tagged = rpki_der_enter(fields, RPKI_DER_CONSTRUCTED(0), "version");

        version = rpki_der_integer(&tagged, "version");
        rpki_der_finish(&tagged, "version");
    }
    if (!rpki_bytes_equal(version, RPKI_BYTES_OF(version_3)))
        rpki_breach(fields->findings, RPKI_RULE_CERT_VERSION, "the version is not 3");
}

static void read_serial(rpki_der_t *fields, rpki_certificate_t *certificate)
{
    certificate->serial = rpki_der_integer(fields, "serialNumber");

    const char *fault = rpki_serial_fault(certificate->serial);
    if (fault)
        rpki_breach(fields->findings, RPKI_RULE_CERT_SERIAL, "the serial number %s", fault);
}

static void read_validity(rpki_der_t *fields, rpki_certificate_t *certificate)
{
    rpki_der_t validity = rpki_der_enter(fields, RPKI_DER_SEQUENCE, "validity");
    apr_pool_t *pool = fields->findings->pool;

    certificate->not_before = rpki_x509_read_time(&validity, "notBefore");
    certificate->not_after = rpki_x509_read_time(&validity, "notAfter");
    rpki_der_finish(&validity, "notAfter");
    if (certificate->not_before > certificate->not_after)
        rpki_breach(fields->findings, RPKI_RULE_CERT_VALIDITY, "notBefore %s is after notAfter %s",
                    rpki_time_format(certificate->not_before, pool),
                    rpki_time_format(certificate->not_after, pool));
}

static void refuse_unique_id(rpki_der_t *fields, unsigned number, const char *field)
{
    if (rpki_der_next_is(fields, RPKI_DER_PRIMITIVE(number))) {
        rpki_der_any(fields, field);
        rpki_breach(fields->findings, RPKI_RULE_CERT_UNIQUE_ID, "%s is present", field);
    }
}

bool rpki_certificate_decode(rpki_bytes_t der, rpki_certificate_t *certificate,
                             rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(der, RPKI_RULE_CERT_SYNTAX, findings);

    *certificate = (rpki_certificate_t){0};

    rpki_der_t fields = rpki_x509_open(&input, "the certificate", &certificate->signature);
    read_version(&fields);
    read_serial(&fields, certificate);
    rpki_x509_read_signature_algorithm(&fields, &certificate->signature);
    certificate->issuer = rpki_name_read(&fields, "issuer");
    read_validity(&fields, certificate);
    certificate->subject = rpki_name_read(&fields, "subject");
    certificate->key = rpki_public_key_read(&fields);
    refuse_unique_id(&fields, 1, "issuerUniqueID");
    refuse_unique_id(&fields, 2, "subjectUniqueID");
    rpki_certificate_read_extensions(&fields, certificate);
    return rpki_der_finish(&fields, "the extensions");
}

bool rpki_certificate_parse(rpki_bytes_t der, rpki_certificate_t *certificate, apr_pool_t *pool,
                            rpki_error_t *error)
{
    rpki_findings_t findings = rpki_findings_ignored(pool);

    rpki_certificate_decode(der, certificate, &findings);
    return rpki_findings_decodable(&findings, error);
}

const char *rpki_certificate_uri(const rpki_certificate_t *certificate, rpki_access_t access)
{
    for (const rpki_location_t *at = certificate->locations[access]; at; at = at->next) {
        if (at->is_rsync)
            return at->uri;
    }
    return NULL;
}

bool rpki_certificate_points_to(const rpki_certificate_t *certificate, rpki_access_t access,
                                const char *uri)
{
    for (const rpki_location_t *at = certificate->locations[access]; at; at = at->next) {
        if (rpki_uri_equal(at->uri, uri))
            return true;
    }
    return false;
}
