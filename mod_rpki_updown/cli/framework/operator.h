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

/* Says that httpd has to load the class's new key. */
void rpki_operator_note_new_key(const rpki_call_t *call, const char *class_name);

#endif
