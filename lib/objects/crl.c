#include "lib/objects/crl.h"

#include <stdlib.h>

#include "lib/encoding/integer.h"

static int compare_entries(const void *a, const void *b)
{
    return rpki_integer_compare(((const rpki_crl_entry_t *)a)->serial,
                                ((const rpki_crl_entry_t *)b)->serial);
}

static void read_version(rpki_der_t *fields)
{
    if (!rpki_der_next_is(fields, RPKI_DER_INTEGER) || rpki_der_uint32(fields, "version") != 1)
        rpki_breach(fields->findings, RPKI_RULE_CRL_VERSION, "the version is not 2");
}

static void read_window(rpki_der_t *fields, rpki_crl_t *crl)
{
    apr_pool_t *pool = fields->findings->pool;

    crl->this_update = rpki_x509_read_time(fields, "thisUpdate");
    crl->next_update = rpki_x509_read_time(fields, "nextUpdate");
    if (crl->this_update > crl->next_update)
        rpki_breach(fields->findings, RPKI_RULE_CRL_WINDOW, "thisUpdate %s is after nextUpdate %s",
                    rpki_time_format(crl->this_update, pool),
                    rpki_time_format(crl->next_update, pool));
}

static void read_entry(rpki_der_t *entries, rpki_crl_entry_t *entry)
{
    rpki_findings_t *findings = entries->findings;
    rpki_der_t fields = rpki_der_enter(entries, RPKI_DER_SEQUENCE, "a revoked certificate");

    entry->serial = rpki_der_integer(&fields, "userCertificate");
    entry->date = rpki_x509_read_time(&fields, "revocationDate");

    const char *fault = rpki_serial_fault(entry->serial);
    if (fault)
        rpki_breach(findings, RPKI_RULE_CRL_ENTRY_SERIAL, "a revoked serial number %s", fault);
    if (rpki_der_next_is(&fields, RPKI_DER_SEQUENCE)) {
        rpki_der_any(&fields, "crlEntryExtensions");
        rpki_breach(findings, RPKI_RULE_CRL_ENTRY_EXTENSION,
                    "the entry for serial %.100s has extensions",
                    rpki_integer_hex(entry->serial, findings->pool));
    }
    rpki_der_finish(&fields, "revocationDate");
}

static void read_entries(rpki_der_t *fields, rpki_crl_t *crl)
{
    rpki_findings_t *findings = fields->findings;

    if (!rpki_der_next_is(fields, RPKI_DER_SEQUENCE))
        return;

    rpki_der_t entries = rpki_der_enter(fields, RPKI_DER_SEQUENCE, "revokedCertificates");
    crl->entry_count = rpki_der_count(&entries, RPKI_MAX_CRL_ENTRIES, "revokedCertificates");
    if (crl->entry_count == 0) {
        rpki_breach(findings, RPKI_RULE_CRL_EMPTY_LIST, "revokedCertificates is present but empty");
        return;
    }
    crl->entries = apr_palloc(findings->pool, crl->entry_count * sizeof *crl->entries);
    for (size_t i = 0; i < crl->entry_count; i++)
        read_entry(&entries, &crl->entries[i]);
    qsort(crl->entries, crl->entry_count, sizeof *crl->entries, compare_entries);
}

static void read_extension(rpki_extension_t *extension, rpki_crl_t *crl)
{
    rpki_findings_t *findings = extension->value.findings;
    bool is_number = rpki_oid_is(extension->oid, RPKI_OID_CRL_NUMBER);
    const char *name = is_number ? "CRL Number" : "Authority Key Identifier";
    rpki_rule_t rule = is_number ? RPKI_RULE_CRL_NUMBER : RPKI_RULE_CRL_AKI;
    rpki_bytes_t *value = is_number ? &crl->number : &crl->authority_key_id;

    if (!is_number && !rpki_oid_is(extension->oid, RPKI_OID_AUTHORITY_KEY_ID)) {
        rpki_breach(findings, RPKI_RULE_CRL_EXTENSION, "the extension %s is not in the profile",
                    rpki_oid_text(extension->oid, findings->pool));
        return;
    }
    if (value->data)
        rpki_breach(findings, RPKI_RULE_X509_REPEATED_EXTENSION, "%s appears twice", name);
    if (extension->critical)
        rpki_breach(findings, rule, "%s is marked critical", name);
    *value = is_number ? rpki_der_integer(&extension->value, name)
                       : rpki_x509_read_authority_key_id(&extension->value, rule);
    rpki_der_finish(&extension->value, name);
}

static void read_extensions(rpki_der_t *fields, rpki_crl_t *crl)
{
    rpki_findings_t *findings = fields->findings;
    rpki_der_t extensions = rpki_x509_enter_extensions(fields, 0);
    rpki_extension_t extension;

    while (rpki_x509_next_extension(&extensions, &extension))
        read_extension(&extension, crl);
    if (!crl->authority_key_id.data)
        rpki_breach(findings, RPKI_RULE_CRL_AKI, "the authority's key identifier is missing");

    const char *fault = crl->number.data ? rpki_counter_fault(crl->number) : "is missing";
    if (fault)
        rpki_breach(findings, RPKI_RULE_CRL_NUMBER, "the CRL Number %s", fault);
    if (rpki_integer_is_zero(crl->number))
        rpki_breach(findings, RPKI_RULE_CRL_NUMBER_ZERO, "the CRL Number is zero");
}

bool rpki_crl_decode(rpki_bytes_t der, rpki_crl_t *crl, rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(der, RPKI_RULE_CRL_SYNTAX, findings);

    *crl = (rpki_crl_t){0};

    rpki_der_t fields = rpki_x509_open(&input, "the CRL", &crl->signature);
    read_version(&fields);
    rpki_x509_read_signature_algorithm(&fields, &crl->signature);
    crl->issuer = rpki_name_read(&fields, "issuer");
    rpki_name_inspect(&crl->issuer, "issuer", RPKI_RULE_CRL_ISSUER_NAME, findings);
    read_window(&fields, crl);
    read_entries(&fields, crl);
    read_extensions(&fields, crl);
    return rpki_der_finish(&fields, "the extensions");
}

const rpki_crl_entry_t *rpki_crl_find(const rpki_crl_t *crl, rpki_bytes_t serial)
{
    rpki_crl_entry_t wanted = {.serial = serial};

    if (crl->entry_count == 0)
        return NULL;
    return bsearch(&wanted, crl->entries, crl->entry_count, sizeof wanted, compare_entries);
}

void rpki_crl_check_time(const rpki_crl_t *crl, rpki_time_t now, rpki_findings_t *findings)
{
    apr_pool_t *pool = findings->pool;

    if (now < crl->this_update) {
        rpki_breach(findings, RPKI_RULE_CRL_PREMATURE, "the CRL is not valid before %s",
                    rpki_time_format(crl->this_update, pool));
        return;
    }
    if (now > crl->next_update)
        rpki_breach(findings, RPKI_RULE_CRL_STALE, "the CRL has been stale since %s",
                    rpki_time_format(crl->next_update, pool));
    for (size_t i = 0; i < crl->entry_count; i++) {
        if (crl->entries[i].date > now) {
            rpki_breach(findings, RPKI_RULE_CRL_ENTRY_DATE,
                        "serial %.100s has the revocation date %s, and counts as revoked already",
                        rpki_integer_hex(crl->entries[i].serial, pool),
                        rpki_time_format(crl->entries[i].date, pool));
            return;
        }
    }
}
