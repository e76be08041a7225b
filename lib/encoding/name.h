/* X.501 names, each handled as its whole DER element. */
#ifndef RPKI_LIB_NAME_H
#define RPKI_LIB_NAME_H

#include "lib/encoding/der.h"

typedef struct {
    rpki_bytes_t der;
    unsigned common_names;
    unsigned serial_numbers;
    unsigned others;
    bool printable; /* every value is a true PrintableString */
} rpki_name_t;

rpki_name_t rpki_name_read(rpki_der_t *der, const char *field);

/* RFC 6487 sections 4.4 and 4.5. A name with the wrong attributes breaks `rule`. */
void rpki_name_inspect(const rpki_name_t *name, const char *field, rpki_rule_t rule,
                       rpki_findings_t *findings);

/* "CN=one, serialNumber=two", in ASCII. Different attributes never give the same text. */
const char *rpki_name_text(rpki_bytes_t name, apr_pool_t *pool);

/* RFC 5280 section 7.1, for ASCII: neither letter case nor the type of string matters. */
bool rpki_name_equal(rpki_bytes_t a, rpki_bytes_t b, apr_pool_t *pool);

#endif
