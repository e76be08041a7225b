/* The key of one signed object, which signs once and is never stored. */
#ifndef RPKI_CA_ONE_TIME_KEY_H
#define RPKI_CA_ONE_TIME_KEY_H

#include <openssl/evp.h>

#include "lib/base/bytes.h"

/* It belongs to the pool. NULL means failure. */
EVP_PKEY *rpki_one_time_key(apr_pool_t *pool, rpki_error_t *error);

#endif
