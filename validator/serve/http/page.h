/* The page at /. It has no scripts, and loads nothing. */
#ifndef RPKI_VALIDATOR_HTTP_PAGE_H
#define RPKI_VALIDATOR_HTTP_PAGE_H

#include "validator/serve/http/status.h"

/* The two fields of its form are NULL unless that was sent. The page lives in the pool. */
const char *rpki_page(const rpki_status_t *status, const char *asn, const char *prefix,
                      apr_pool_t *pool);

#endif
