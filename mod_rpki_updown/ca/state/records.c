#include "ca/state/records.h"

#include "lib/base/pool.h"

enum {
    RECORDS_PER_TURN = 1000
};

static bool decode(const rpki_tx_t *tx, const rpki_table_t *table, rpki_bytes_t key,
                   rpki_bytes_t value, void *record)
{
    rpki_error_t damage;
    if (rpki_record_decode(table, key, value, record, tx->pool, &damage))
        return true;
    rpki_txn_fault(tx->txn, "%s", damage.message);
    return false;
}

bool rpki_record_load(const rpki_tx_t *tx, const rpki_table_t *table, void *record)
{
    rpki_bytes_t key = rpki_record_key(table, record, tx->pool);
    rpki_bytes_t value;
    return rpki_txn_get(tx->txn, key, &value, tx->pool) && decode(tx, table, key, value, record);
}

void rpki_record_save(const rpki_tx_t *tx, const rpki_table_t *table, void *record)
{
    if (!rpki_tx_is_rehearsal(tx))
        rpki_txn_put(tx->txn, rpki_record_key(table, record, tx->pool),
                     rpki_record_value(table, record, tx->pool));
}

void rpki_record_erase(const rpki_tx_t *tx, const rpki_table_t *table, void *record)
{
    if (!rpki_tx_is_rehearsal(tx))
        rpki_txn_delete(tx->txn, rpki_record_key(table, record, tx->pool));
}

rpki_scan_t rpki_record_scan(const rpki_table_t *table, rpki_bytes_t start, apr_pool_t *pool)
{
    rpki_buffer_t prefix = {.pool = pool};
    rpki_buffer_add(&prefix, &table->letter, 1);
    if (start.data)
        rpki_buffer_add(&prefix, start.data, start.size);
    return (rpki_scan_t){.prefix = rpki_buffer_bytes(&prefix)};
}

rpki_bytes_t rpki_under(const char *name)
{
    rpki_bytes_t start = rpki_bytes_from_text(name);
    start.size++; /* the NUL, or "isp" would take in "isp2" */
    return start;
}

bool rpki_record_next(const rpki_tx_t *tx, const rpki_table_t *table, rpki_scan_t *scan,
                      void *record)
{
    rpki_bytes_t value;
    return rpki_txn_next(tx->txn, scan, &value, tx->pool) &&
           decode(tx, table, rpki_scan_key(scan), value, record);
}

apr_array_header_t *rpki_record_list(const rpki_tx_t *tx, const rpki_table_t *table,
                                     rpki_bytes_t start)
{
    apr_array_header_t *records = apr_array_make(tx->pool, 1, (int)table->record_size);
    rpki_scan_t scan = rpki_record_scan(table, start, tx->pool);
    while (rpki_record_next(tx, table, &scan, apr_array_push(records)))
        continue;
    apr_array_pop(records);
    return records;
}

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

static bool fail_unknown(const rpki_tx_t *tx, const char *noun, const char *name)
{
    return rpki_fail(tx->error, "there is no %s named \"%s\": `rpki-ca %s list` shows them all",
                     noun, name, noun);
}

bool rpki_require_child(const rpki_tx_t *tx, const char *handle, rpki_child_t *child)
{
    *child = (rpki_child_t){.handle = handle};
    return rpki_load(tx, child) || fail_unknown(tx, "child", handle);
}

bool rpki_require_class(const rpki_tx_t *tx, const char *name, rpki_class_t *class)
{
    *class = (rpki_class_t){.name = name};
    return rpki_load(tx, class) || fail_unknown(tx, "class", name);
}

bool rpki_require_parent(const rpki_tx_t *tx, const char *name, rpki_parent_t *parent)
{
    *parent = (rpki_parent_t){.name = name};
    return rpki_load(tx, parent) || fail_unknown(tx, "parent", name);
}

void rpki_audit(const rpki_tx_t *tx, rpki_event_t event)
{
    rpki_event_t latest = {0};
    rpki_scan_t scan = rpki_scan(tx, &latest, RPKI_ALL);
    scan.backward = true;
    rpki_next(tx, &scan, &latest);

    event.number = latest.number + 1;
    event.time = tx->now;
    event.actor = tx->actor;
    rpki_save(tx, &event);
}
