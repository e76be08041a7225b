/* Certification paths, the CAs that they reach, and who is told of what is found on them. */
#ifndef RPKI_VALIDATOR_CHAIN_H
#define RPKI_VALIDATOR_CHAIN_H

#include "validator/point/settings.h"
#include "validator/point/verdict.h"

/* A valid certification path, by the CA certificate at its end. */
typedef struct rpki_chain {
    const struct rpki_chain *parent; /* NULL for a trust anchor */
    struct node *issuer;             /* the CA at the end of that */
    const char *uri;
    rpki_resources_t resources; /* with `inherit` resolved */
    rpki_time_t expires;
    rpki_share_t *share; /* NULL without --sync */
    rpki_key_id_t key_id;
    unsigned depth;
    uint8_t anchor;
    bool own; /* its resources come through the certificates that the CAs name as their own */
} rpki_chain_t;

typedef struct {
    /* Gets each final verdict, which lasts for the call. `issuer` is NULL for a trust anchor. */
    void (*observe)(void *context, const rpki_verdict_t *verdict, const rpki_chain_t *issuer);
    /* Whether to go on below a valid CA certificate. NULL always does. */
    bool (*descend)(void *context, const rpki_verdict_t *certificate);
    void *context;
    rpki_payloads_t *payloads; /* added to, unless NULL */
    /* Unless NULL, hears of each CA whose point failed, even if the cache stands in for it. */
    void (*fail_point)(void *context, const rpki_verdict_t *manifest, const rpki_chain_t *ca);
} rpki_observer_t;

/* A CA that has been reached. Only whoever has it as a job may change it, and only from `wish`. */
typedef struct {
    rpki_hash_t identity;
    const rpki_authority_t *authority;
    rpki_chain_t first;
    rpki_wish_t wish;
    bool goes_without;  /* every path has been refused the fetch */
    const char *notify; /* whose RRDP copy it reads, or NULL for rsync's */
    bool leaves_rrdp;   /* it has just turned out to read rsync's after all */
    bool may_borrow;    /* it stands for all who need a last good copy that came from elsewhere */
    bool is_usable;     /* its point has been read, and did not fail */
} rpki_subject_t;

#endif
