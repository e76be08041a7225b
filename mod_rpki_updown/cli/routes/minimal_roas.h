/* The ROAs that allow the routes that are announced and no others (RFC 9319), for `roa import`. */
#ifndef RPKI_CLI_MINIMAL_ROAS_H
#define RPKI_CLI_MINIMAL_ROAS_H

#include "cli/routes/roa_check.h"

/*
 * As CSV. A route from an AS that none of its ROAs names may be a hijack: it is only mentioned, in
 * a comment, and stays invalid. ROAs that the routes cannot speak for are kept.
 */
rpki_bytes_t rpki_minimal_roas(const rpki_roa_check_t *check, const rpki_routing_t *routing,
                               size_t *count, apr_pool_t *pool);

#endif
