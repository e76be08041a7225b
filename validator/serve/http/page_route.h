/* The page's form to check a route, and the answer. */
#ifndef RPKI_VALIDATOR_HTTP_PAGE_ROUTE_H
#define RPKI_VALIDATOR_HTTP_PAGE_ROUTE_H

#include "lib/net/html.h"
#include "validator/serve/http/status.h"

void rpki_page_add_route(rpki_html_t *html, const rpki_status_t *status, const char *asn,
                         const char *prefix);

#endif
