#include "protocol/message.h"

#include "lib/resources/resources_text.h"
#include "protocol/schema.h"

const rpki_set_attributes_t rpki_set_attributes[RPKI_FAMILY_COUNT] = {
    [RPKI_AS] = {"resource_set_as", "req_resource_set_as", "-,0123456789"},
    [RPKI_IPV4] = {"resource_set_ipv4", "req_resource_set_ipv4", "-,/.0123456789"},
    [RPKI_IPV6] = {"resource_set_ipv6", "req_resource_set_ipv6", "-,/:0123456789abcdefABCDEF"},
};

const char *rpki_message_type_name(rpki_message_type_t type)
{
    static const char *const names[RPKI_MESSAGE_TYPE_COUNT] = {
        [RPKI_MESSAGE_LIST] = "list",
        [RPKI_MESSAGE_LIST_RESPONSE] = "list_response",
        [RPKI_MESSAGE_ISSUE] = "issue",
        [RPKI_MESSAGE_ISSUE_RESPONSE] = "issue_response",
        [RPKI_MESSAGE_REVOKE] = "revoke",
        [RPKI_MESSAGE_REVOKE_RESPONSE] = "revoke_response",
        [RPKI_MESSAGE_ERROR_RESPONSE] = "error_response",
    };
    return names[type];
}

bool rpki_requested_apply(const rpki_requested_t *requested, const rpki_resources_t *allocation,
                          rpki_resources_t *granted, apr_pool_t *pool, rpki_error_t *error)
{
    rpki_resources_t result = *allocation;
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        rpki_set_t limit;
        if (!requested->sets[family])
            continue;
        if (!rpki_set_parse(family, requested->sets[family], &limit, pool, error))
            return rpki_fail_within(error, "%s", rpki_set_attributes[family].requested);
        if (!limit.inherit)
            result.sets[family] = rpki_set_intersection(result.sets[family], limit, pool);
    }
    *granted = result;
    return true;
}
