/* `SetHandler rpki-status`: the CA's state as a web page, or under ?metrics for Prometheus. */
#ifndef RPKI_HTTPD_STATUS_HANDLER_H
#define RPKI_HTTPD_STATUS_HANDLER_H

#include "httpd/module.h"

int rpki_status_handler(request_rec *request);

#endif
