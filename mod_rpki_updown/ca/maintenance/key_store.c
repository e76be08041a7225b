#include "ca/maintenance/key_store.h"

#include <apr_strings.h>

#include "ca/state/audit.h"
#include "ca/state/ca_internal.h"
#include "ca/state/transaction.h"

static bool record(const rpki_tx_t *tx, void *uri)
{
    rpki_audit(tx, (rpki_event_t){.action = "key-store", .detail = uri});
    return true;
}

bool rpki_key_store_adopt(rpki_ca_t *ca, const char *uri, apr_array_header_t *remarks,
                          rpki_error_t *error)
{
    apr_pool_t *pool = remarks->pool;
    const char *lines;
    if (!rpki_keyring_adopt_store(ca->keyring, &lines, pool, error))
        return false;
    char *rest = NULL;
    for (char *line = apr_strtok(apr_pstrdup(pool, lines), "\n", &rest); line;
         line = apr_strtok(NULL, "\n", &rest))
        APR_ARRAY_PUSH(remarks, const char *) = line;
    return rpki_transact(ca, record, (void *)uri, pool, error);
}
