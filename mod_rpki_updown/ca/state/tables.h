/* Reading a whole table, outside any other transaction. */
#ifndef RPKI_CA_TABLES_H
#define RPKI_CA_TABLES_H

#include "ca/state/transaction.h"

/* An array of all its records, from one transaction. */
bool rpki_table_list(rpki_ca_t *ca, const rpki_table_t *table, apr_array_header_t **records,
                     apr_pool_t *pool, rpki_error_t *error);

/*
 * Visits a large table in many short transactions, so that requests are not held up, until the
 * visitor returns false. The record, and what the visitor loads, last only for that call.
 */
typedef bool rpki_visitor_t(const rpki_tx_t *tx, const void *record, void *context);
bool rpki_table_visit(rpki_ca_t *ca, const rpki_table_t *table, bool backward,
                      rpki_visitor_t *visitor, void *context, apr_pool_t *pool,
                      rpki_error_t *error);

#endif
