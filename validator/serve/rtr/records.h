/*
 * Payloads as PDUs. A set of them, and the changes between two sets, are both lists in the order in
 * which draft-ietf-sidrops-8210bis-27 section 11.2 has them announced. In a list of changes each
 * PDU has its flag, and a changed ASPA is there twice, whole: withdrawn as it was, and announced.
 */
#ifndef RPKI_VALIDATOR_RTR_RECORDS_H
#define RPKI_VALIDATOR_RTR_RECORDS_H

#include "validator/output/payloads.h"

/* On the heap and counted, since routers may be reading one long after it is superseded. */
typedef struct {
    size_t references;
    size_t readers; /* for the server to count */
    size_t size;
    uint8_t data[];
} rpki_records_t;

/* Each function that returns a list gives the caller a reference to it. */
rpki_records_t *rpki_records_hold(rpki_records_t *records);
void rpki_records_release(rpki_records_t *records); /* NULL is allowed */

/* Of sorted payloads. It is also the answer to a Reset Query of the latest version. */
rpki_records_t *rpki_records_encode(const rpki_payloads_t *payloads);

rpki_records_t *rpki_records_difference(const rpki_records_t *before, const rpki_records_t *after);

/* Two lists of changes, one after the other, as one. What they do and undo is left out. */
rpki_records_t *rpki_records_combine(const rpki_records_t *earlier, const rpki_records_t *later);

/* A set or a list of changes as it is sent to a router of that version. */
rpki_records_t *rpki_records_for_router(const rpki_records_t *records, unsigned version);

#endif
