/* httpd's headers, in the order they need, and the module's record for configuration and logging.
 */
#ifndef RPKI_HTTPD_MODULE_H
#define RPKI_HTTPD_MODULE_H

#include <httpd.h>

#include <http_config.h>
#include <http_core.h>
#include <http_log.h>
#include <http_protocol.h>
#include <http_request.h>

/* The only symbol that the module exports. */
extern __attribute__((visibility("default"))) module rpki_updown_module;

/*
 * httpd escapes control characters in all that it logs, so a peer's text cannot forge a line. Its
 * formats are APR's, which lack %zu and %lld.
 */
APLOG_USE_MODULE(rpki_updown);

#endif
