#include "t/unit/identities.h"

#include <openssl/rsa.h>

#include "t/unit/support.h"

EVP_PKEY *test_key(size_t index)
{
    static EVP_PKEY *keys[3];
    assert_in_range(index, 0, RPKI_COUNT(keys) - 1);
    if (!keys[index])
        keys[index] = EVP_RSA_gen(2048);
    assert_non_null(keys[index]);
    return keys[index];
}

test_identity_t test_identity(EVP_PKEY *anchor_key, EVP_PKEY *signing_key)
{
    test_identity_t identity;
    rpki_error_t error;
    assert_true(
        rpki_identity_make_anchor(anchor_key, TEST_NOW, &identity.anchor, test_pool(), &error));
    assert_true(rpki_signer_create(identity.anchor, anchor_key, signing_key, &identity.signer,
                                   test_pool(), &error));
    return identity;
}
