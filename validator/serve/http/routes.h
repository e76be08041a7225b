/* The HTTP server: /, /metrics, /json, /csv and /api/v1/validity/ASN/PREFIX. It changes nothing. */
#ifndef RPKI_VALIDATOR_HTTP_ROUTES_H
#define RPKI_VALIDATOR_HTTP_ROUTES_H

#include "validator/serve/http/status.h"

typedef struct rpki_routes rpki_routes_t;

/* It reads the status at each request. The pool closes it and its connections. */
rpki_routes_t *rpki_routes_create(struct event_base *events, const rpki_status_t *status,
                                  apr_pool_t *pool);

/* The listener is the server's. NULL on failure. */
rpki_listener_t *rpki_routes_listen(rpki_routes_t *routes, const rpki_address_t *address,
                                    rpki_error_t *error);

#endif
