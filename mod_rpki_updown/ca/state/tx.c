#include "ca/state/tx.h"

#include "lib/base/pool.h"

rpki_tx_t rpki_tx_scratch(const rpki_tx_t *tx)
{
    rpki_tx_t scratch = *tx;
    scratch.pool = rpki_pool_create(tx->pool);
    return scratch;
}
