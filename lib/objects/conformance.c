#include "lib/objects/conformance.h"

#include "lib/objects/object.h"

static void check_against_issuer(const rpki_object_t *object, const rpki_certificate_t *issuer,
                                 rpki_findings_t *findings)
{
    const rpki_resources_t *claimed = &object->certificate.resources;
    rpki_issuer_t prepared = rpki_issuer_prepare(issuer->subject.der, &issuer->key, findings->pool);

    rpki_object_inspect(object, findings);
    rpki_object_verify(object, &prepared, findings);

    /* What the issuer itself inherits cannot be known here, and is taken to be enough. */
    rpki_resources_t listed = rpki_resources_listed(claimed);
    rpki_resources_t held = rpki_resources_resolve(&issuer->resources, &listed);
    rpki_path_check_resources(&held, claimed, findings);
}

/* An issuer has to repeat the name that its own parent gave it, whatever its faults. */
static void excuse_issuer_name(const rpki_name_t *name, rpki_policy_t *policy, apr_pool_t *pool)
{
    rpki_findings_t faults = {.policy = policy, .pool = pool};
    rpki_name_inspect(name, "issuer", RPKI_RULE_CERT_ISSUER_NAME, &faults);
    for (const rpki_problem_t *fault = faults.problems; fault != NULL; fault = fault->next)
        policy->allowed[fault->rule] = true;
    policy->allowed[RPKI_RULE_CRL_ISSUER_NAME] = policy->allowed[RPKI_RULE_CERT_ISSUER_NAME];
}

static bool conforms(rpki_object_type_t type, rpki_bytes_t bytes, rpki_bytes_t issuer_bytes,
                     rpki_profile_t profile, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_policy_t policy = {.profile = profile, .strict = true};
    rpki_findings_t findings = {.policy = &policy, .pool = pool};
    rpki_certificate_t issuer;
    rpki_object_t object;

    if (bytes.size > RPKI_MAX_OBJECT_SIZE)
        return rpki_fail(error, "the object has more than the limit of %d bytes",
                         RPKI_MAX_OBJECT_SIZE);
    if (!rpki_certificate_parse(issuer_bytes, &issuer, pool, error))
        return rpki_fail_within(error, "the issuer's certificate");
    if (!rpki_bytes_equal(bytes, issuer_bytes))
        excuse_issuer_name(&issuer.subject, &policy, pool);
    if (!rpki_object_decode(type, bytes, &object, &findings))
        return rpki_findings_accept(&findings, error);
    if (type == RPKI_OBJECT_UNKNOWN && !rpki_object_type_is_signed(object.type))
        return rpki_fail(error, "a %s is not a signed object", rpki_object_type_name(object.type));

    if (rpki_bytes_equal(bytes, issuer_bytes))
        rpki_path_check_self_signed(&object.certificate, &findings);
    else
        check_against_issuer(&object, &issuer, &findings);
    return rpki_findings_accept(&findings, error);
}

bool rpki_certificate_conforms(rpki_bytes_t certificate, rpki_bytes_t issuer,
                               rpki_profile_t profile, apr_pool_t *pool, rpki_error_t *error)
{
    return conforms(RPKI_OBJECT_CERTIFICATE, certificate, issuer, profile, pool, error);
}

bool rpki_crl_conforms(rpki_bytes_t crl, rpki_bytes_t issuer, rpki_profile_t profile,
                       apr_pool_t *pool, rpki_error_t *error)
{
    return conforms(RPKI_OBJECT_CRL, crl, issuer, profile, pool, error);
}

bool rpki_signed_object_conforms(rpki_bytes_t object, rpki_bytes_t issuer, rpki_profile_t profile,
                                 apr_pool_t *pool, rpki_error_t *error)
{
    return conforms(RPKI_OBJECT_UNKNOWN, object, issuer, profile, pool, error);
}
