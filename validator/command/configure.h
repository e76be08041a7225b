/* Turns the options of `run` and `check` into the walk's settings. */
#ifndef RPKI_VALIDATOR_CONFIGURE_H
#define RPKI_VALIDATOR_CONFIGURE_H

#include "validator/command/command.h"
#include "validator/point/settings.h"

/* Reads the anchors, and opens the mirror and the cache. It all lives in the invocation's pool. */
bool rpki_configure(const rpki_invocation_t *invocation, rpki_settings_t *settings);

/* The same for a command that leaves the cache as it is. */
bool rpki_configure_to_read(const rpki_invocation_t *invocation, rpki_settings_t *settings);

/* These two leave the value alone if the option was not given. */
bool rpki_read_number(const rpki_invocation_t *invocation, rpki_flag_t flag, unsigned minimum,
                      unsigned maximum, unsigned *value);
bool rpki_read_duration(const rpki_invocation_t *invocation, rpki_flag_t flag,
                        rpki_time_t *seconds);

/* Says what the option needs instead, and returns false. */
bool rpki_refuse_value(const rpki_invocation_t *invocation, rpki_flag_t flag, const char *wanted);

const char *rpki_profile_name(rpki_profile_t profile); /* as --profile spells it */

#endif
