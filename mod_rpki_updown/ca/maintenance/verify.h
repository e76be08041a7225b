/* A check of everything that a CA has stored. */
#ifndef RPKI_CA_VERIFY_H
#define RPKI_CA_VERIFY_H

#include "ca/state/ca.h"

typedef struct {
    size_t records;
    size_t files;                 /* published ones that were compared with the store */
    apr_array_header_t *problems; /* of const char * */
    apr_array_header_t *warnings; /* the same, of what may be no fault */
} rpki_verification_t;

/*
 * Berkeley DB's pages, every record, the links between records, the keys and the published files.
 * Requests wait while it runs. Fails only if the check could not be made.
 */
bool rpki_ca_verify(rpki_ca_t *ca, rpki_verification_t *result, apr_pool_t *pool,
                    rpki_error_t *error);

#endif
