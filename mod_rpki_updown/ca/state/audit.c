#include "ca/state/audit.h"

#include <string.h>

#include "ca/state/tables.h"

int64_t rpki_audit_count(const rpki_tx_t *tx)
{
    rpki_event_t latest = {0};
    rpki_scan_t scan = rpki_scan(tx, &latest, RPKI_ALL);
    scan.backward = true;
    rpki_next(tx, &scan, &latest);
    return latest.number;
}

void rpki_audit(const rpki_tx_t *tx, rpki_event_t event)
{
    if (rpki_tx_is_rehearsal(tx))
        return;
    event.number = rpki_audit_count(tx) + 1;
    event.time = tx->now;
    event.actor = tx->actor;
    rpki_save(tx, &event);
}

typedef struct {
    const rpki_audit_query_t *query;
    apr_array_header_t *events;
} search_t;

static bool consider_event(const rpki_tx_t *tx, const void *record, void *context)
{
    const rpki_event_t *event = record;
    search_t *search = context;
    const rpki_audit_query_t *query = search->query;
    /* An early event does not end the search: the clock may have stepped back. */
    if (event->time < query->since ||
        (query->child && (!event->child || strcmp(event->child, query->child) != 0)))
        return true;

    rpki_tx_t lasting = *tx;
    lasting.pool = search->events->pool;
    rpki_event_t *kept = apr_array_push(search->events);
    *kept = (rpki_event_t){.number = event->number};
    rpki_load(&lasting, kept);
    return (size_t)search->events->nelts != query->limit;
}

bool rpki_audit_search(rpki_ca_t *ca, const rpki_audit_query_t *query, apr_array_header_t **events,
                       apr_pool_t *pool, rpki_error_t *error)
{
    search_t search = {query, apr_array_make(pool, 1, sizeof(rpki_event_t))};
    if (!rpki_table_visit(ca, &rpki_event_table, true, consider_event, &search, pool, error))
        return false;
    *events = apr_array_make(pool, search.events->nelts, sizeof(rpki_event_t));
    while (search.events->nelts > 0)
        APR_ARRAY_PUSH(*events, rpki_event_t) = *(rpki_event_t *)apr_array_pop(search.events);
    return true;
}
