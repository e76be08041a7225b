/* The walk's use of --sync. Without it, these do nothing. */
#ifndef RPKI_VALIDATOR_FETCH_H
#define RPKI_VALIDATOR_FETCH_H

#include "validator/walk/settings.h"

/* Starts fetching the module that holds the URI, which the certificate at `referrer` names. */
void rpki_prefetch(const rpki_settings_t *settings, const char *uri, const char *referrer);

/*
 * Waits for that module; a failure is a warning. Returns the settings to judge its files by, which
 * have a later time: a CA may have issued them since the run began. They live in the findings'
 * pool.
 */
const rpki_settings_t *rpki_fetch(const rpki_settings_t *settings, const char *uri,
                                  const char *referrer, rpki_findings_t *findings);

#endif
