#include "ca/state/tables.h"

#include "lib/base/pool.h"

enum {
    RECORDS_PER_TURN = 1000
};

typedef struct {
    const rpki_table_t *table;
    apr_array_header_t **records;
} table_listing_t;

static bool list_table(const rpki_tx_t *tx, void *context)
{
    table_listing_t *listing = context;
    *listing->records = rpki_record_list(tx, listing->table, RPKI_ALL);
    return true;
}

bool rpki_table_list(rpki_ca_t *ca, const rpki_table_t *table, apr_array_header_t **records,
                     apr_pool_t *pool, rpki_error_t *error)
{
    return rpki_transact(ca, list_table, &(table_listing_t){table, records}, pool, error);
}

typedef struct {
    const rpki_table_t *table;
    rpki_scan_t scan;
    rpki_visitor_t *visitor;
    void *context;
    bool more;
} visit_t;

static bool visit_some(const rpki_tx_t *tx, void *context)
{
    visit_t *visit = context;
    void *record = apr_palloc(tx->pool, visit->table->record_size);
    for (int i = 0; i < RECORDS_PER_TURN && visit->more; i++)
        visit->more = rpki_record_next(tx, visit->table, &visit->scan, record) &&
                      visit->visitor(tx, record, visit->context);
    return true;
}

bool rpki_table_visit(rpki_ca_t *ca, const rpki_table_t *table, bool backward,
                      rpki_visitor_t *visitor, void *context, apr_pool_t *pool, rpki_error_t *error)
{
    visit_t visit = {table, rpki_record_scan(table, RPKI_ALL, pool), visitor, context, true};
    visit.scan.backward = backward;
    apr_pool_t *turn = rpki_pool_create(pool);
    while (visit.more) {
        if (!rpki_peek(ca, visit_some, &visit, turn, error))
            return false;
        apr_pool_clear(turn);
    }
    return true;
}
