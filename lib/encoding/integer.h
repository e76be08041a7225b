/* Serial, CRL and manifest numbers, kept as the contents of their DER INTEGER. */
#ifndef RPKI_LIB_INTEGER_H
#define RPKI_LIB_INTEGER_H

#include "lib/base/bytes.h"

/* NULL from 0 to 2^159-1, which is what fits in 20 octets. Otherwise a phrase: "is negative". */
const char *rpki_counter_fault(rpki_bytes_t integer);
/* The same, but zero is a fault too (RFC 5280 section 4.1.2.2). */
const char *rpki_serial_fault(rpki_bytes_t integer);

bool rpki_integer_is_zero(rpki_bytes_t integer);
bool rpki_integer_is_negative(rpki_bytes_t integer);

/* A total order, which is the numeric one among integers that are not negative. */
int rpki_integer_compare(rpki_bytes_t a, rpki_bytes_t b);

/* As OpenSSL prints serial numbers: upper case, without the sign's octet. */
const char *rpki_integer_hex(rpki_bytes_t integer, apr_pool_t *pool);
/* Falls back to hexadecimal for a number that rpki_counter_fault refuses. */
const char *rpki_integer_decimal(rpki_bytes_t integer, apr_pool_t *pool);

#endif
