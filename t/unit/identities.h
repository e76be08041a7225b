/* Keys and identities for the tests of protocol/. They last as long as the program. */
#ifndef RPKI_T_UNIT_IDENTITIES_H
#define RPKI_T_UNIT_IDENTITIES_H

#include "protocol/cms/identity.h"

/* 2026-03-14T15:09:26Z */
#define TEST_NOW ((rpki_time_t)1773500966)

/* One of a few RSA-2048 keys, each made when it is first asked for. */
EVP_PKEY *test_key(size_t index);

typedef struct {
    rpki_bytes_t anchor;
    rpki_signer_t *signer;
} test_identity_t;

/* Made at TEST_NOW. */
test_identity_t test_identity(EVP_PKEY *anchor_key, EVP_PKEY *signing_key);

#endif
