#include "lib/objects/path.h"

#include "lib/base/text.h"
#include "lib/encoding/integer.h"
#include "lib/objects/certificate_profile.h"
#include "lib/resources/resources_text.h"

enum {
    SHOWN_RESOURCES = 50
};

rpki_issuer_t rpki_issuer_prepare(rpki_bytes_t name, const rpki_public_key_t *key, apr_pool_t *pool)
{
    return (rpki_issuer_t){name, key->id, rpki_verifier_create(key, pool)};
}

/* A missing key identifier is for the profile to judge. */
static void check_chaining(const rpki_issuer_t *issuer, const rpki_name_t *issuer_name,
                           rpki_bytes_t authority_key_id, rpki_rule_t rule,
                           rpki_findings_t *findings)
{
    rpki_bytes_t key_id = RPKI_BYTES_OF(issuer->key_id.bytes);
    apr_pool_t *pool = findings->pool;

    if (!rpki_name_equal(issuer_name->der, issuer->name, pool))
        rpki_breach(findings, rule, "the issuer is \"%s\", but the CA is \"%s\"",
                    rpki_name_text(issuer_name->der, pool), rpki_name_text(issuer->name, pool));
    if (authority_key_id.data && !rpki_bytes_equal(authority_key_id, key_id))
        rpki_breach(findings, rule,
                    "the Authority Key Identifier is %.100s, but the CA's key is %s",
                    rpki_hex(authority_key_id, pool), rpki_hex(key_id, pool));
}

static void check_signature(const rpki_issuer_t *issuer, const rpki_signature_t *signature,
                            rpki_findings_t *findings)
{
    if (!rpki_verify(issuer->verifier, signature))
        rpki_breach(findings, RPKI_RULE_PATH_SIGNATURE,
                    "the signature does not verify with the CA's key %s",
                    rpki_hex(RPKI_BYTES_OF(issuer->key_id.bytes), findings->pool));
}

void rpki_path_check_issuer(const rpki_issuer_t *issuer, const rpki_name_t *issuer_name,
                            rpki_bytes_t authority_key_id, const rpki_signature_t *signature,
                            rpki_findings_t *findings)
{
    check_chaining(issuer, issuer_name, authority_key_id, RPKI_RULE_PATH_ISSUER, findings);
    check_signature(issuer, signature, findings);
}

void rpki_path_check_self_signed(const rpki_certificate_t *certificate, rpki_findings_t *findings)
{
    rpki_issuer_t itself =
        rpki_issuer_prepare(certificate->subject.der, &certificate->key, findings->pool);

    rpki_certificate_inspect(certificate, RPKI_ROLE_TRUST_ANCHOR, findings);
    check_chaining(&itself, &certificate->issuer, certificate->authority_key_id,
                   RPKI_RULE_TA_SELF_SIGNED, findings);
    check_signature(&itself, &certificate->signature, findings);
}

void rpki_path_check_time(const rpki_certificate_t *certificate, rpki_time_t now,
                          rpki_findings_t *findings)
{
    if (now < certificate->not_before)
        rpki_breach(findings, RPKI_RULE_PATH_PREMATURE, "the certificate is not valid before %s",
                    rpki_time_format(certificate->not_before, findings->pool));
    else if (now > certificate->not_after)
        rpki_breach(findings, RPKI_RULE_PATH_EXPIRED, "the certificate expired at %s",
                    rpki_time_format(certificate->not_after, findings->pool));
}

void rpki_path_check_revocation(const rpki_certificate_t *certificate, const rpki_crl_t *crl,
                                const char *crl_uri, rpki_findings_t *findings)
{
    const rpki_crl_entry_t *entry = rpki_crl_find(crl, certificate->serial);
    const char *named = rpki_certificate_uri(certificate, RPKI_ACCESS_CRL);

    if (entry)
        rpki_breach(findings, RPKI_RULE_PATH_REVOKED, "serial %.100s was revoked at %s by %s",
                    rpki_integer_hex(entry->serial, findings->pool),
                    rpki_time_format(entry->date, findings->pool), crl_uri);
    if (named && !rpki_certificate_points_to(certificate, RPKI_ACCESS_CRL, crl_uri))
        rpki_breach(findings, RPKI_RULE_PATH_CRLDP,
                    "the distribution point is %s, but the CA's CRL is %s", named, crl_uri);
}

bool rpki_path_encompasses(const rpki_resources_t *held, const rpki_resources_t *claimed)
{
    rpki_resources_t listed = rpki_resources_listed(claimed);

    return rpki_resources_encompass(held, &listed);
}

void rpki_path_check_resources(const rpki_resources_t *held, const rpki_resources_t *claimed,
                               rpki_findings_t *findings)
{
    if (rpki_path_encompasses(held, claimed))
        return;

    rpki_resources_t listed = rpki_resources_listed(claimed);
    rpki_resources_t lacking = rpki_resources_difference(&listed, held, findings->pool);
    rpki_breach(findings, RPKI_RULE_PATH_OVERCLAIM, "the issuer does not hold %s",
                rpki_resources_describe(&lacking, SHOWN_RESOURCES, findings->pool));
}
