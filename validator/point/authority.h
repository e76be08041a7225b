/* A CA as the walk needs it: all that does not depend on which path of certificates leads to it. */
#ifndef RPKI_VALIDATOR_AUTHORITY_H
#define RPKI_VALIDATOR_AUTHORITY_H

#include "lib/objects/path.h"

typedef struct {
    rpki_bytes_t name;
    rpki_bytes_t key;       /* a SubjectPublicKeyInfo */
    const char *repository; /* ends in a slash */
    const char *manifest;   /* NULL only in the draft profile */
    /* The two with their hosts as written, if that is in capitals. Format 1 of the cache used it.
     */
    const char *written_repository;
    const char *written_manifest;
    const char *notify; /* its RRDP notification URI, or NULL */
} rpki_authority_t;

/* It points into the certificate and the pool. NULL unless that is a CA's, with URIs to follow. */
rpki_authority_t *rpki_authority_of(const rpki_certificate_t *certificate, rpki_profile_t profile,
                                    apr_pool_t *pool);

rpki_authority_t *rpki_authority_copy(const rpki_authority_t *authority, apr_pool_t *pool);

/* Whether the manifest lies directly in the repository. */
bool rpki_authority_holds_manifest(const rpki_authority_t *authority);

/* Of the name and the key, and unless it is NULL of a repository. */
rpki_hash_t rpki_authority_fingerprint(const rpki_authority_t *authority,
                                       const rpki_key_id_t *key_id, const char *repository,
                                       apr_pool_t *scratch);

/*
 * Equal for two CAs exactly when reading their publication points would give the same. `notify`
 * names the RRDP copy that is read, and is NULL for rsync's.
 */
rpki_hash_t rpki_authority_identity(const rpki_authority_t *authority, const rpki_key_id_t *key_id,
                                    const char *notify, rpki_profile_t profile,
                                    apr_pool_t *scratch);

/* The result lives in the pool. */
rpki_issuer_t rpki_authority_prepare(const rpki_authority_t *authority, apr_pool_t *pool);

#endif
