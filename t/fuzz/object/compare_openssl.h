/* Requires that OpenSSL, if it decodes an object that we accept, reads the same values in it. */
#ifndef RPKI_T_FUZZ_COMPARE_OPENSSL_H
#define RPKI_T_FUZZ_COMPARE_OPENSSL_H

#include "lib/objects/object.h"

void compare_with_openssl(rpki_bytes_t input, const rpki_object_t *ours, apr_pool_t *pool);

#endif
