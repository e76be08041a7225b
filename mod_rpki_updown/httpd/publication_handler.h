/* The handler rpki-publication: RFC 8181 over HTTP. */
#ifndef RPKI_HTTPD_PUBLICATION_HANDLER_H
#define RPKI_HTTPD_PUBLICATION_HANDLER_H

#include "httpd/module.h"

int rpki_publication_handler(request_rec *request);

#endif
