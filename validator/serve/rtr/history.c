#include "validator/serve/rtr/history.h"

#include <string.h>

#include "lib/base/pool.h"
#include "validator/serve/rtr/pdu.h"

enum {
    SMALL_SIZE = 1 << 20 /* so much is kept however small the set is */
};

struct rpki_history {
    uint32_t serial;
    rpki_records_t *all[RPKI_RTR_VERSION_COUNT];       /* the latest version's is the set itself */
    rpki_records_t *changes[RPKI_RTR_MAX_CHANGES + 1]; /* the newest first */
    size_t change_count;
    rpki_records_t *answers[RPKI_RTR_MAX_CHANGES + 1][RPKI_RTR_VERSION_COUNT]; /* by their age */
    size_t answers_size;
};

static void forget(rpki_records_t **records)
{
    rpki_records_release(*records);
    *records = NULL;
}

static void forget_answers(rpki_history_t *history)
{
    for (size_t version = 0; version < RPKI_RTR_VERSION_COUNT; version++) {
        forget(&history->all[version]);
        for (size_t age = 0; age <= RPKI_RTR_MAX_CHANGES; age++)
            forget(&history->answers[age][version]);
    }
    history->answers_size = 0;
}

static void keep_changes(rpki_history_t *history, size_t count)
{
    while (history->change_count > count)
        forget(&history->changes[--history->change_count]);
}

static apr_status_t release(void *history)
{
    forget_answers(history);
    keep_changes(history, 0);
    return APR_SUCCESS;
}

rpki_history_t *rpki_history_create(uint32_t first_serial, apr_pool_t *pool)
{
    rpki_history_t *history = apr_pcalloc(pool, sizeof *history);

    history->serial = first_serial;
    return rpki_pool_own(pool, history, release);
}

static void add_changes(rpki_history_t *history, rpki_records_t *changes, size_t set_size)
{
    size_t count = 1;

    for (size_t age = history->change_count++; age > 0; age--)
        history->changes[age] = history->changes[age - 1];
    history->changes[0] = changes;
    for (size_t size = changes->size; count < history->change_count; count++) {
        size += history->changes[count]->size;
        if (count == RPKI_RTR_MAX_CHANGES || size > set_size + SMALL_SIZE)
            break;
    }
    keep_changes(history, count);
    history->serial++;
}

bool rpki_history_update(rpki_history_t *history, const rpki_payloads_t *payloads)
{
    const rpki_records_t *before = history->all[RPKI_RTR_LATEST_VERSION];
    rpki_records_t *after = rpki_records_encode(payloads);

    if (before && before->size == after->size &&
        memcmp(before->data, after->data, after->size) == 0) {
        rpki_records_release(after);
        return false;
    }
    if (before)
        add_changes(history, rpki_records_difference(before, after), after->size);
    forget_answers(history);
    history->all[RPKI_RTR_LATEST_VERSION] = after;
    return true;
}

bool rpki_history_has_data(const rpki_history_t *history)
{
    return history->all[RPKI_RTR_LATEST_VERSION] != NULL;
}

uint32_t rpki_history_serial(const rpki_history_t *history)
{
    return history->serial;
}

size_t rpki_history_set_size(const rpki_history_t *history)
{
    return rpki_history_has_data(history) ? history->all[RPKI_RTR_LATEST_VERSION]->size : 0;
}

rpki_records_t *rpki_history_all(rpki_history_t *history, unsigned version)
{
    if (!history->all[version])
        history->all[version] =
            rpki_records_for_router(history->all[RPKI_RTR_LATEST_VERSION], version);
    return history->all[version];
}

/* By halves, so that one large change is not copied once for each small one. */
static rpki_records_t *combine(rpki_records_t *const *changes, size_t count)
{
    static const rpki_records_t none;

    if (count <= 1)
        return count == 1 ? rpki_records_hold(changes[0]) : rpki_records_combine(&none, &none);

    rpki_records_t *later = combine(changes, count / 2);
    rpki_records_t *earlier = combine(changes + count / 2, count - count / 2);
    rpki_records_t *both = rpki_records_combine(earlier, later);
    rpki_records_release(earlier);
    rpki_records_release(later);
    return both;
}

rpki_records_t *rpki_history_since(rpki_history_t *history, uint32_t serial, unsigned version)
{
    uint32_t age = history->serial - serial; /* it wraps around as they do (RFC 1982) */

    if (age > history->change_count)
        return NULL;

    rpki_records_t **answer = &history->answers[age][version];
    /* Whoever asks for every serial in turn uses up this allowance, and not our memory or time. */
    if (!*answer && (age <= 1 || history->answers_size <=
                                     2 * rpki_history_set_size(history) + 16 * SMALL_SIZE)) {
        rpki_records_t *changes = combine(history->changes, age);

        *answer = rpki_records_for_router(changes, version);
        history->answers_size += (*answer)->size;
        rpki_records_release(changes);
    }
    return *answer;
}
