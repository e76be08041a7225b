#include "validator/point/examine.h"

#include <sys/param.h>

rpki_period_t rpki_period_overlap(rpki_period_t a, rpki_period_t b)
{
    return (rpki_period_t){MAX(a.first, b.first), MIN(a.last, b.last)};
}

void rpki_examination_begin(rpki_examination_t *examination, const char *uri, const char *file,
                            const rpki_settings_t *settings, apr_pool_t *pool)
{
    *examination = (rpki_examination_t){
        .verdict = {.uri = uri, .file = file},
        .steady = RPKI_ALWAYS,
        .object.type = rpki_object_type_by_name(uri ? uri : file),
        .findings = {.policy = &settings->policy, .pool = pool},
    };
}

bool rpki_examination_read(rpki_examination_t *examination, const rpki_directory_t *directory,
                           const char *name, rpki_rule_t absent)
{
    if (!rpki_directory_read(directory, name, &examination->contents, examination->stamp, absent,
                             &examination->findings))
        return false;
    examination->verdict.hash = rpki_sha256(examination->contents);
    return true;
}

bool rpki_examination_decode(rpki_examination_t *examination)
{
    examination->verdict.decoded =
        rpki_object_decode(examination->object.type, examination->contents, &examination->object,
                           &examination->findings);
    return examination->verdict.decoded;
}

/* RFC 6487 section 4.8.8.2, and for a manifest RFC 9981 section 4 */
static void check_location(const rpki_object_t *object, const char *uri, rpki_findings_t *findings)
{
    const rpki_certificate_t *certificate = &object->certificate;
    const char *named = rpki_certificate_uri(certificate, RPKI_ACCESS_OBJECT);

    if (named && !rpki_certificate_points_to(certificate, RPKI_ACCESS_OBJECT, uri))
        rpki_breach(findings,
                    object->type == RPKI_OBJECT_MANIFEST ? RPKI_RULE_MANIFEST_LOCATION
                                                         : RPKI_RULE_CMS_LOCATION,
                    "the certificate says that the object is at %s", named);
}

/* Narrows the period to the side that `now` is on of a moment at which something changes. */
static void cut_at(rpki_period_t *period, rpki_time_t moment, rpki_time_t now)
{
    if (now < moment)
        period->last = MIN(period->last, moment - 1);
    else
        period->first = MAX(period->first, moment);
}

/* It must know every time that rpki_object_check_time looks at. */
static rpki_period_t steady_period(const rpki_object_t *object, rpki_time_t now)
{
    rpki_period_t period = RPKI_ALWAYS;

    if (object->type == RPKI_OBJECT_CRL) {
        cut_at(&period, object->crl.this_update, now);
        cut_at(&period, object->crl.next_update + 1, now);
        for (size_t i = 0; i < object->crl.entry_count; i++)
            cut_at(&period, object->crl.entries[i].date, now);
        return period;
    }
    cut_at(&period, object->certificate.not_before, now);
    cut_at(&period, object->certificate.not_after + 1, now);
    if (object->type == RPKI_OBJECT_MANIFEST) {
        cut_at(&period, object->manifest.this_update, now);
        cut_at(&period, object->manifest.next_update + 1, now);
    }
    return period;
}

bool rpki_examination_check(rpki_examination_t *examination, const rpki_examiner_t *examiner)
{
    const rpki_object_t *object = &examination->object;
    rpki_findings_t *findings = &examination->findings;

    rpki_object_inspect(object, findings);
    if (examination->verdict.uri && rpki_object_type_is_signed(object->type))
        check_location(object, examination->verdict.uri, findings);
    rpki_object_verify(object, &examiner->issuer, findings);
    rpki_object_check_time(object, examiner->settings->now, findings);
    examination->steady = steady_period(object, examiner->settings->now);
    if (examiner->crl && object->type != RPKI_OBJECT_CRL)
        rpki_path_check_revocation(&object->certificate, examiner->crl, examiner->crl_uri,
                                   findings);
    return findings->errors == 0;
}

rpki_verdict_t *rpki_examination_end(rpki_examination_t *examination, apr_pool_t *pool)
{
    rpki_verdict_t *verdict = &examination->verdict;

    verdict->type = examination->object.type;
    verdict->valid = examination->findings.errors == 0;
    verdict->problems = examination->findings.problems;
    if (verdict->decoded)
        rpki_verdict_fill(verdict, &examination->object, examination->findings.policy->profile,
                          examination->findings.pool);
    return rpki_verdict_copy(verdict, pool);
}

rpki_verdict_t *rpki_examination_discard(rpki_examination_t *examination, apr_pool_t *pool)
{
    rpki_verdict_t *verdict = rpki_examination_end(examination, pool);

    verdict->valid = false;
    return verdict;
}
