/* The steps that many commands share: opening the CA in the operator's name, and publishing. */
#ifndef RPKI_CLI_OPERATOR_H
#define RPKI_CLI_OPERATOR_H

#include "ca/state/ca.h"
#include "cli/framework/command.h"

/* Who the audit trail names: the user who ran the command or, under sudo, who ran that. */
const char *rpki_operator_name(apr_pool_t *pool);

/* The process is the store's user from here on. */
bool rpki_operator_open(const rpki_call_t *call, rpki_ca_t **ca);

/* Runs upkeep after a change that should be seen at once. */
bool rpki_operator_publish(const rpki_call_t *call, rpki_ca_t *ca);

/* For a command that may shrink classes: `before` is what rpki_class_list gave beforehand. */
bool rpki_operator_name_losses(const rpki_call_t *call, rpki_ca_t *ca,
                               const apr_array_header_t *before);

/* Warns if the identity certificate just taken for a peer is not in force, or soon will not be. */
void rpki_operator_check_identity(const rpki_call_t *call, const char *name, rpki_bytes_t anchor);

#endif
