#include "validator/sync/transfer.h"

#include <inttypes.h>

bool rpki_transfer_too_large(const rpki_sync_options_t *options, rpki_error_t *error)
{
    return rpki_fail_code(error, RPKI_TRANSFER_TOO_MUCH,
                          "it is larger than %" PRIu64 " bytes (--sync-max-size)",
                          options->max_module_size);
}

bool rpki_transfer_too_slow(const rpki_sync_options_t *options, rpki_error_t *error)
{
    return rpki_fail_code(error, RPKI_TRANSFER_TOO_MUCH,
                          "not finished after %" PRId64 " s (--sync-timeout, --sync-deadline)",
                          options->timeout);
}
