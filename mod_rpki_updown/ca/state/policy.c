#include "ca/state/policy.h"

enum {
    SHORTEST_MANIFEST_LIFETIME = 5 * RPKI_MINUTE, /* well above the backdating of thisUpdate */
    LONGEST_LIFETIME_IN_DAYS = 7300,
    MOST_KEYS_PER_CHILD = 1000,
    MOST_CERTIFICATES_PER_CHILD = 1000000000,
    CLOCK_TOLERANCE = RPKI_MINUTE,
};

const rpki_issuance_policy_t rpki_default_policy = {
    .certificate_lifetime = (rpki_time_t)400 * RPKI_DAY,
    .renew_before = (rpki_time_t)90 * RPKI_DAY,
    .manifest_lifetime = RPKI_DAY,
    .tree_retention = (rpki_time_t)30 * RPKI_MINUTE,
    .rrdp_retention = (rpki_time_t)2 * RPKI_HOUR,
    .max_keys_per_child = 20,
    .max_certificates_per_child = 5000,
};

bool rpki_policy_check(const rpki_issuance_policy_t *policy, rpki_error_t *error)
{
    const rpki_time_t longest = (rpki_time_t)LONGEST_LIFETIME_IN_DAYS * RPKI_DAY;
    if (policy->certificate_lifetime > longest)
        return rpki_fail(error, "RPKICertificateLifetime must be at most %dd",
                         LONGEST_LIFETIME_IN_DAYS);
    if (policy->renew_before <= 0 || policy->renew_before >= policy->certificate_lifetime)
        return rpki_fail(error, "RPKIRenewBefore must be more than 0 and less than "
                                "RPKICertificateLifetime: set both");
    if (policy->manifest_lifetime < SHORTEST_MANIFEST_LIFETIME ||
        policy->manifest_lifetime > longest)
        return rpki_fail(error, "RPKIManifestLifetime must be from %dm to %dd",
                         SHORTEST_MANIFEST_LIFETIME / RPKI_MINUTE, LONGEST_LIFETIME_IN_DAYS);
    if (policy->max_keys_per_child < 2 || policy->max_keys_per_child > MOST_KEYS_PER_CHILD)
        return rpki_fail(error, "RPKIMaxKeysPerChild must be from 2, which a rollover needs, to %d",
                         MOST_KEYS_PER_CHILD);
    if (policy->max_certificates_per_child < 1 ||
        policy->max_certificates_per_child > MOST_CERTIFICATES_PER_CHILD)
        return rpki_fail(error, "RPKIMaxCertificatesPerChild must be from 1 to %d",
                         MOST_CERTIFICATES_PER_CHILD);
    return true;
}

rpki_time_t rpki_renewal_time(const rpki_issuance_policy_t *policy, rpki_time_t not_after)
{
    return not_after - policy->renew_before;
}

rpki_time_t rpki_renewed_expiry(const rpki_issuance_policy_t *policy, rpki_time_t not_after,
                                rpki_time_t now)
{
    return now < rpki_renewal_time(policy, not_after) ? not_after
                                                      : now + policy->certificate_lifetime;
}

bool rpki_allowance_spend(const rpki_issuance_policy_t *policy, rpki_allowance_t *allowance,
                          rpki_time_t now)
{
    rpki_time_t elapsed = now - allowance->counted_at;
    int64_t regained = allowance->spent;
    if (elapsed < policy->certificate_lifetime)
        regained = elapsed > 0
                       ? elapsed * policy->max_certificates_per_child / policy->certificate_lifetime
                       : 0;
    if (regained > 0 || allowance->spent == 0 || elapsed < 0) {
        allowance->spent = regained < allowance->spent ? allowance->spent - regained : 0;
        allowance->counted_at = now;
    }
    if (allowance->spent >= policy->max_certificates_per_child)
        return false;
    allowance->spent++;
    return true;
}

bool rpki_is_postdated(rpki_time_t then, rpki_time_t now)
{
    return then > now + CLOCK_TOLERANCE;
}
