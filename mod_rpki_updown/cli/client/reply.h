/* The checks that a child makes on any message, with a child's tolerance for what parents send. */
#ifndef RPKI_CLI_REPLY_H
#define RPKI_CLI_REPLY_H

#include "ca/state/ca.h"
#include "protocol/cms/cms.h"
#include "protocol/message.h"

/*
 * Verifies an unwrapped message, against the policy's anchor if it has one, and decodes it into the
 * pool. What is tolerated is printed as a warning about `source`. `ca` remembers what the sender
 * revokes; it is NULL for a message that is only being looked at.
 */
bool rpki_reply_check(rpki_ca_t *ca, rpki_cms_t *cms, rpki_cms_policy_t policy, const char *source,
                      rpki_message_t *message, apr_pool_t *pool, rpki_error_t *error);

#endif
