/* Reads the resource extensions of RFC 3779. The ranges live in the findings' pool. */
#ifndef RPKI_LIB_RESOURCES_DER_H
#define RPKI_LIB_RESOURCES_DER_H

#include "lib/encoding/der.h"
#include "lib/resources/resources.h"

/* Each fills in its own families, in canonical form even where the encoding was not. */
void rpki_resources_read_ip(rpki_der_t *value, rpki_resources_t *resources);
void rpki_resources_read_as(rpki_der_t *value, rpki_resources_t *resources);

/* Reads an addressFamily. Any but plain IPv4 or IPv6 breaks `rule`, and gives false. */
bool rpki_resources_read_family(rpki_der_t *der, rpki_rule_t rule, rpki_family_t *family);

/* Reads an IPAddress (RFC 3779 section 2.2.3.8) as a prefix, and tells its length. */
rpki_range_t rpki_resources_read_prefix(rpki_der_t *der, rpki_family_t family, unsigned *length);

#endif
