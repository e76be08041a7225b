/* `SetHandler rpki-updown`: carries one up-down exchange over HTTP. */
#ifndef RPKI_HTTPD_UPDOWN_HANDLER_H
#define RPKI_HTTPD_UPDOWN_HANDLER_H

#include "httpd/module.h"

int rpki_updown_handler(request_rec *request);

#endif
