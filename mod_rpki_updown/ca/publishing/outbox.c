#include "ca/publishing/outbox.h"

#include "ca/state/ca_internal.h"
#include "lib/base/text.h"

const char *rpki_outbox_directory(const rpki_ca_t *ca, apr_pool_t *pool)
{
    return rpki_format(pool, "%s/outbox", ca->publish_directory);
}

bool rpki_outbox_is_used(const rpki_authority_t *authority, const rpki_point_t *outbox)
{
    return authority->sia_base || outbox->tree;
}

const char *rpki_folder_of_repository(const char *sia_base, apr_pool_t *pool)
{
    if (!sia_base)
        return "";
    rpki_hash_t hash = rpki_sha256(rpki_bytes_from_text(sia_base));
    return rpki_format(pool, "%.16s/", rpki_hex(RPKI_BYTES_OF(hash.bytes), pool));
}

bool rpki_outbox_is_delivered(const rpki_tx_t *tx, const char *sia_base)
{
    rpki_repository_t repository = {.sia_base = sia_base};
    rpki_point_t outbox = {.name = RPKI_OUTBOX_POINT};
    return !sia_base || (rpki_load(tx, &repository) && rpki_load(tx, &outbox) &&
                         rpki_hash_equal(&repository.delivery.inventory, &outbox.inventory));
}
