/* The current set with its serial, the changes that led to it, and the answers made from them. */
#ifndef RPKI_VALIDATOR_RTR_HISTORY_H
#define RPKI_VALIDATOR_RTR_HISTORY_H

#include "validator/serve/rtr/records.h"

enum {
    RPKI_RTR_MAX_CHANGES = 100 /* fewer are kept if together they outgrow the set */
};

typedef struct rpki_history rpki_history_t;

/* It has no set yet, and the first will get that serial. It lives in the pool. */
rpki_history_t *rpki_history_create(uint32_t first_serial, apr_pool_t *pool);

/* Takes sorted payloads. The serial moves on only if they differ, which is what it returns. */
bool rpki_history_update(rpki_history_t *history, const rpki_payloads_t *payloads);

bool rpki_history_has_data(const rpki_history_t *history);
uint32_t rpki_history_serial(const rpki_history_t *history);
size_t rpki_history_set_size(const rpki_history_t *history); /* in bytes */

/* These two need data. Each answer is made once for all routers, and lasts until an update. */
rpki_records_t *rpki_history_all(rpki_history_t *history, unsigned version);

/* NULL if the router has to start again. */
rpki_records_t *rpki_history_since(rpki_history_t *history, uint32_t serial, unsigned version);

#endif
