#include "ca/state/tables.h"

#include <apr_time.h>

#include "ca/state/ca_internal.h"
#include "lib/base/pool.h"

enum {
    RECORDS_PER_CLOCK_READING = 16,
    TURN_MICROSECONDS = 500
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
    double end = rpki_monotonic_seconds() + TURN_MICROSECONDS / 1e6;
    do {
        for (int i = 0; i < RECORDS_PER_CLOCK_READING && visit->more; i++)
            visit->more = rpki_record_next(tx, visit->table, &visit->scan, record) &&
                          visit->visitor(tx, record, visit->context);
    } while (visit->more && rpki_monotonic_seconds() < end);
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
        /* Processes queue for the gate, but a thread would pass the others of its own each time. */
        if (visit.more && ca->service)
            apr_sleep(TURN_MICROSECONDS);
    }
    return true;
}
