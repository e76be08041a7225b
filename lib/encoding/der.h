/*
 * A bounds-checked DER reader that copies nothing: results point into the input.
 *
 * The first fault is recorded under the reader's rule, with the name of the field, and makes the
 * findings undecodable. From then on every reader of that object is at its end and every read
 * gives an empty value, so a decoder is straight-line code that asks once, last, how it went.
 */
#ifndef RPKI_LIB_DER_H
#define RPKI_LIB_DER_H

#include "lib/base/timestamp.h"
#include "lib/rules/findings.h"

enum {
    RPKI_MAX_BER_DEPTH = 16 /* of indefinite lengths; DER is only read as deep as a decoder asks */
};

/* Tags */
enum {
    RPKI_DER_BOOLEAN = 0x01,
    RPKI_DER_INTEGER = 0x02,
    RPKI_DER_BIT_STRING = 0x03,
    RPKI_DER_OCTET_STRING = 0x04,
    RPKI_DER_NULL = 0x05,
    RPKI_DER_OID = 0x06,
    RPKI_DER_PRINTABLE_STRING = 0x13,
    RPKI_DER_IA5_STRING = 0x16,
    RPKI_DER_UTC_TIME = 0x17,
    RPKI_DER_GENERALIZED_TIME = 0x18,
    RPKI_DER_SEQUENCE = 0x30,
    RPKI_DER_SET = 0x31
};

#define RPKI_DER_PRIMITIVE(number) (0x80U | (number))   /* [number], holding bytes */
#define RPKI_DER_CONSTRUCTED(number) (0xa0U | (number)) /* [number], holding elements */

typedef struct {
    rpki_bytes_t rest;
    rpki_findings_t *findings;
    rpki_rule_t rule;
    bool *saw_ber; /* NULL refuses BER; otherwise it is read, and noted here */
} rpki_der_t;

typedef struct {
    unsigned tag;
    rpki_bytes_t contents;
    rpki_bytes_t whole; /* with the tag and the length */
} rpki_der_element_t;

typedef struct {
    rpki_bytes_t bytes; /* the bits past `count` are zero */
    size_t count;
} rpki_bits_t;

rpki_der_t rpki_der_open(rpki_bytes_t input, rpki_rule_t rule, rpki_findings_t *findings);

/* Records a fault that only the decoder can see. */
void rpki_der_fail(rpki_der_t *der, const char *field, const char *fault);

bool rpki_der_more(const rpki_der_t *der);
bool rpki_der_next_is(const rpki_der_t *der, unsigned tag);
/* How many elements are left, so that an array can be allocated once. More than `limit` fails. */
size_t rpki_der_count(const rpki_der_t *der, size_t limit, const char *field);
/* Fails if anything is left. Returns whether the object is still decodable. */
bool rpki_der_finish(rpki_der_t *der, const char *field);

rpki_der_element_t rpki_der_any(rpki_der_t *der, const char *field);
rpki_der_element_t rpki_der_element(rpki_der_t *der, unsigned tag, const char *field);
/* A reader of what an element holds. */
rpki_der_t rpki_der_inside(const rpki_der_t *der, rpki_der_element_t element);
rpki_der_t rpki_der_enter(rpki_der_t *der, unsigned tag, const char *field);
/* The same for an element that nothing may follow. */
rpki_der_t rpki_der_enter_last(rpki_der_t *der, unsigned tag, const char *field);

bool rpki_der_boolean(rpki_der_t *der, const char *field);
void rpki_der_null(rpki_der_t *der, const char *field);
rpki_bytes_t rpki_der_oid(rpki_der_t *der, const char *field);
rpki_bytes_t rpki_der_integer(rpki_der_t *der, const char *field); /* see lib/encoding/integer.h */
uint32_t rpki_der_uint32(rpki_der_t *der, const char *field);
rpki_bits_t rpki_der_bits(rpki_der_t *der, const char *field);
/* A BIT STRING that must be a whole number of octets. */
rpki_bytes_t rpki_der_aligned_bits(rpki_der_t *der, const char *field);
/* If BER has it in chunks, they are joined in the findings' pool. */
rpki_bytes_t rpki_der_octets(rpki_der_t *der, const char *field);
/* An IA5String under that tag, as a C string in the findings' pool. A NUL in it is a fault. */
const char *rpki_der_ia5(rpki_der_t *der, unsigned tag, const char *field);
/* UTCTime or GeneralizedTime, as the tag says: in UTC, with seconds and without a fraction. */
rpki_time_t rpki_der_time(rpki_der_t *der, unsigned tag, const char *field);

#endif
