/* Signs what a piece of work has ordered: on all cores, where the process may start threads. */
#ifndef RPKI_CA_ORDER_FILLING_H
#define RPKI_CA_ORDER_FILLING_H

#include "ca/signing/signing.h"
#include "ca/state/ca.h"

typedef struct {
    rpki_terms_t terms;
    rpki_hash_t digest;
    rpki_bytes_t encoded;
    const rpki_error_t *failure;
} rpki_order_t;

/* Gives each of `orders`, an array of pointers, its serial and its encoding, or else its failure.
 */
void rpki_sign_orders(rpki_ca_t *ca, const apr_array_header_t *orders, apr_pool_t *pool);

#endif
