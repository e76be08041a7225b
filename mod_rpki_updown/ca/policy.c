#include "ca/policy.h"

enum {
    SHORTEST_MANIFEST_LIFETIME = 5 * RPKI_MINUTE, /* well above the backdating of thisUpdate */
    LONGEST_LIFETIME_IN_DAYS = 7300,
    MOST_KEYS_PER_CHILD = 1000,
};

const rpki_issuance_policy_t rpki_default_policy = {
    .certificate_lifetime = (rpki_time_t)400 * RPKI_DAY,
    .renew_before = (rpki_time_t)90 * RPKI_DAY,
    .manifest_lifetime = RPKI_DAY,
    .tree_retention = (rpki_time_t)30 * RPKI_MINUTE,
    .max_keys_per_child = 20,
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
