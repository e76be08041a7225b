/* One transfer by HTTPS, under the limits that rsync's have. */
#ifndef RPKI_VALIDATOR_SYNC_HTTPS_H
#define RPKI_VALIDATOR_SYNC_HTTPS_H

#include "lib/net/https_origin.h"
#include "validator/sync/transfer.h"

typedef struct {
    const rpki_sync_options_t *options; /* the mirror's path must be absolute */
    X509_STORE *authorities;
    const char *uri;
    rpki_meter_t *meter;
    apr_pool_t *pool;
    rpki_error_t *error;

    /* Once it has been used */
    const char *origin;
    rpki_https_t *connection;
    rpki_error_t unresolved; /* empty if the host has an address */
} rpki_https_transfer_t;

/* Looks the host up and checks its addresses. The time for the transfer starts. */
bool rpki_https_transfer_begin(rpki_https_transfer_t *transfer);

/* Puts a failure in the words and codes that all transfers share. Returns false. */
bool rpki_https_transfer_explain(const rpki_https_transfer_t *transfer);

/* RFC 8630 section 4. It stores nothing, since only the walk can tell what is valid. */
bool rpki_https_fetch_anchor(rpki_https_transfer_t *transfer, rpki_bytes_t *fetched);

#endif
