/* What is kept of an object once it has been examined: its problems, and what it would yield. */
#ifndef RPKI_VALIDATOR_VERDICT_H
#define RPKI_VALIDATOR_VERDICT_H

#include "lib/objects/object.h"
#include "validator/output/payloads.h"
#include "validator/point/authority.h"

typedef struct {
    const char *uri;
    const char *file;
    rpki_object_type_t type;
    bool valid;
    bool decoded;
    rpki_problem_t *problems;
    rpki_hash_t hash; /* zero if the file was not read */

    rpki_key_id_t key_id; /* of its certificate's key */
    rpki_time_t not_before;
    rpki_time_t not_after;
    rpki_resources_t resources;        /* as claimed: they may inherit */
    const rpki_authority_t *authority; /* of a CA certificate */
    union {
        rpki_roa_t roa;
        rpki_aspa_t aspa;
        rpki_bytes_t router_key;
    };
} rpki_verdict_t;

/* Fills in `key_id` and all after it. The verdict then points into the object and the pool. */
void rpki_verdict_fill(rpki_verdict_t *verdict, const rpki_object_t *object, rpki_profile_t profile,
                       apr_pool_t *pool);

/* A copy that points into nothing but the pool. */
rpki_verdict_t *rpki_verdict_copy(const rpki_verdict_t *verdict, apr_pool_t *pool);

/* Appends copies of more problems. An error among them makes the verdict invalid. */
void rpki_verdict_add(rpki_verdict_t *verdict, const rpki_problem_t *problems, apr_pool_t *pool);

/* The same for problems in getting the object, which leave it as valid as it was. */
void rpki_verdict_note(rpki_verdict_t *verdict, const rpki_problem_t *problems, apr_pool_t *pool);

void rpki_verdict_yield(const rpki_verdict_t *verdict, uint8_t anchor, rpki_time_t expires,
                        rpki_payloads_t *payloads);

#endif
