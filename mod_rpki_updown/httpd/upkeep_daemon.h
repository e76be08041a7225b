/* Upkeep of a CA, in a process of its own, so that it depends on no worker's life. */
#ifndef RPKI_HTTPD_UPKEEP_DAEMON_H
#define RPKI_HTTPD_UPKEEP_DAEMON_H

#include "httpd/instance.h"

bool rpki_upkeep_daemon_start(rpki_instance_t *instance, apr_pool_t *pool, rpki_error_t *error);

#endif
