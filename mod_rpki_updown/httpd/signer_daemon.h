/* A CA's signer, which stays for as long as any worker of its configuration does. */
#ifndef RPKI_HTTPD_SIGNER_DAEMON_H
#define RPKI_HTTPD_SIGNER_DAEMON_H

#include "httpd/instance.h"

bool rpki_signer_daemon_start(rpki_instance_t *instance, apr_pool_t *pool, rpki_error_t *error);

#endif
