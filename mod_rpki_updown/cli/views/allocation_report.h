/* Who gains and loses what by an update of allocations, and what becomes of their certificates. */
#ifndef RPKI_CLI_ALLOCATION_REPORT_H
#define RPKI_CLI_ALLOCATION_REPORT_H

#include "ca/registry/allocations.h"
#include "cli/framework/listing.h"

/* A line for each gain, each loss and each certificate. */
void rpki_allocation_print_changes(const rpki_allocation_result_t *result, apr_pool_t *pool);

void rpki_allocation_print_totals(const rpki_allocation_result_t *result, bool dry_run,
                                  apr_pool_t *pool);

json_t *rpki_json_allocation_result(const rpki_allocation_result_t *result, bool dry_run,
                                    size_t skipped_holders, apr_pool_t *pool);

/* A warning for each child whose certificate shrinks or is revoked. */
void rpki_allocation_warn_of_losses(const rpki_allocation_result_t *result, apr_pool_t *pool);

#endif
