#include "validator/point/manifest_replay.h"

#include "lib/encoding/integer.h"

/* A copy that was damaged on disk must not be able to refuse the manifest that would mend it. */
static bool is_intact(const rpki_examination_t *cached, const rpki_examiner_t *examiner)
{
    rpki_findings_t findings = {.policy = cached->findings.policy, .pool = cached->findings.pool};

    if (!cached->verdict.decoded || cached->findings.errors > 0)
        return false;
    rpki_object_verify(&cached->object, &examiner->issuer, &findings);
    return findings.errors == 0;
}

static void check_number(const rpki_manifest_t *fresh, const rpki_manifest_t *cached,
                         rpki_findings_t *findings)
{
    if (rpki_integer_compare(fresh->number, cached->number) <= 0)
        rpki_breach(findings, RPKI_RULE_MANIFEST_REPLAY,
                    "the manifest number went from %s to %s: a replay, or the CA rolled it back",
                    rpki_integer_decimal(cached->number, findings->pool),
                    rpki_integer_decimal(fresh->number, findings->pool));
}

static void check_time(const rpki_manifest_t *fresh, const rpki_manifest_t *cached,
                       rpki_findings_t *findings)
{
    if (fresh->this_update <= cached->this_update)
        rpki_breach(findings, RPKI_RULE_MANIFEST_REPLAY,
                    "thisUpdate went from %s to %s: a replay, or the CA's clock went back",
                    rpki_time_format(cached->this_update, findings->pool),
                    rpki_time_format(fresh->this_update, findings->pool));
}

bool rpki_manifest_replay_check(rpki_examination_t *fresh, const rpki_examination_t *cached,
                                bool renamed, const rpki_examiner_t *examiner)
{
    if (!is_intact(cached, examiner))
        return fresh->findings.errors == 0;

    /* RFC 9981 section 2: under a new file name the number starts again, but the time does not. */
    const char *uri = rpki_certificate_uri(&cached->object.certificate, RPKI_ACCESS_OBJECT);
    if (renamed)
        rpki_breach(&fresh->findings, RPKI_RULE_MANIFEST_RENAMED,
                    "this CA's manifest used to be %s", uri ? uri : "elsewhere");
    else
        check_number(&fresh->object.manifest, &cached->object.manifest, &fresh->findings);
    check_time(&fresh->object.manifest, &cached->object.manifest, &fresh->findings);
    return fresh->findings.errors == 0;
}
