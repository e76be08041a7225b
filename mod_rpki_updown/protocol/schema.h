/* The names that the message decoder and encoder share (RFC 6492 section 3.7). */
#ifndef RPKI_PROTOCOL_SCHEMA_H
#define RPKI_PROTOCOL_SCHEMA_H

#include "lib/resources/resources.h"

#define RPKI_UPDOWN_NAMESPACE "http://www.apnic.net/specs/rescerts/up-down/"

typedef struct {
    const char *held;      /* the attribute of a class */
    const char *requested; /* the attribute of a request or certificate */
    const char *alphabet;  /* of both */
} rpki_set_attributes_t;

extern const rpki_set_attributes_t rpki_set_attributes[RPKI_FAMILY_COUNT];

#endif
