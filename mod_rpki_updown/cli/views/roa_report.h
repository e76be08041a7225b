/* What an update of the ROAs adds and withdraws. */
#ifndef RPKI_CLI_ROA_REPORT_H
#define RPKI_CLI_ROA_REPORT_H

#include "ca/registry/roa_configs.h"
#include "cli/framework/listing.h"

/* A line for each ROA, and one of totals. What was added is only counted once it is applied. */
void rpki_roa_print_result(const rpki_roa_result_t *result, bool applied, apr_pool_t *pool);

json_t *rpki_json_roa_result(const rpki_roa_result_t *result, bool applied, apr_pool_t *pool);

/* Of an rpki_origin_t: "asn", "prefix" and "max_length". */
json_t *rpki_json_origin(const void *origin, apr_pool_t *pool);

#endif
