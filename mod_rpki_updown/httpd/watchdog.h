/* Upkeep of each CA, in the one worker process that mod_watchdog picks. */
#ifndef RPKI_HTTPD_WATCHDOG_H
#define RPKI_HTTPD_WATCHDOG_H

#include "httpd/module.h"
#include "lib/base/error.h"

/* Fails if a CA needs mod_watchdog and it is not loaded. */
bool rpki_watchdog_check(rpki_error_t *error);

/* In post_config, ahead of mod_watchdog's own. */
bool rpki_watchdog_register(apr_pool_t *pool, rpki_error_t *error);

#endif
