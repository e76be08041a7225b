/* List, issue and revoke (RFC 6492 sections 3.3 to 3.5), each inside a transaction. */
#ifndef RPKI_CA_OPERATIONS_H
#define RPKI_CA_OPERATIONS_H

#include "ca/state/tx.h"

typedef struct {
    const rpki_message_t *message;
    rpki_certificate_request_t request; /* of an issue */
    const rpki_error_t *request_fault;  /* or NULL; reported after faults of the class */
} rpki_operation_t;

/*
 * Fills in the reply's type and payload. A failure whose code is an up-down status is a refusal,
 * and the transaction may still be committed; after any other it must not be.
 */
bool rpki_operate(const rpki_tx_t *tx, const rpki_child_t *child, const rpki_operation_t *operation,
                  rpki_message_t *reply);

#endif
