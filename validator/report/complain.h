/* The program's own messages. */
#ifndef RPKI_VALIDATOR_COMPLAIN_H
#define RPKI_VALIDATOR_COMPLAIN_H

#include "lib/base/bytes.h"

/* Prints "rpki-validator: " and the message on standard error, escaped for a terminal. */
void rpki_complain(apr_pool_t *pool, const char *format, ...) RPKI_PRINTF(2, 3);

#endif
