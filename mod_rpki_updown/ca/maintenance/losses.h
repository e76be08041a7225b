/* What a class's loss of resources costs our children, ROAs and ASPAs, in sentences. */
#ifndef RPKI_CA_LOSSES_H
#define RPKI_CA_LOSSES_H

#include "ca/state/ca.h"

/*
 * Adds a `const char *` for each child, ROA and ASPA that has lost something since the classes were
 * as in `before`, an array of rpki_class_t. It makes no difference whether upkeep has followed yet.
 */
bool rpki_losses_since(rpki_ca_t *ca, const apr_array_header_t *before,
                       apr_array_header_t *sentences, rpki_error_t *error);

/* Adds one for each allocation that lies outside its class. */
bool rpki_stranded_allocations(rpki_ca_t *ca, apr_array_header_t *sentences, rpki_error_t *error);

#endif
