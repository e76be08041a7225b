/* What `roa check` prints. */
#ifndef RPKI_CLI_CHECK_REPORT_H
#define RPKI_CLI_CHECK_REPORT_H

#include "cli/routes/roa_check.h"

/* A table for each kind of finding and a line of totals, or with --json one object. */
void rpki_check_report_print(const rpki_call_t *call, const rpki_roa_check_t *check);

/* Warns if the routes lack an address family that we have ROAs in. */
void rpki_check_report_warn(const rpki_roa_check_t *check, const rpki_routing_t *routing,
                            apr_pool_t *pool);

#endif
