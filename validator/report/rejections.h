/* What a walk refused, by the prefixes that it concerns, to say why a route has no VRP. */
#ifndef RPKI_VALIDATOR_REJECTIONS_H
#define RPKI_VALIDATOR_REJECTIONS_H

#include <jansson.h>

#include "validator/walk/chain.h"

/* Two blocks without pointers, so that another process can be given them as they are. */
typedef struct {
    rpki_buffer_t claims; /* the prefixes and ranges */
    rpki_buffer_t causes; /* what is said of each object */
    bool incomplete;      /* there were too many */
} rpki_rejections_t;

rpki_rejections_t *rpki_rejections_create(apr_pool_t *pool);

/* Takes any verdict, and keeps those on invalid ROAs and CA certificates. */
void rpki_rejections_add(rpki_rejections_t *rejections, const rpki_verdict_t *verdict,
                         const rpki_chain_t *issuer, rpki_profile_t profile, apr_pool_t *scratch);

/* A CA whose publication point failed, by the verdict that tells of it. */
void rpki_rejections_add_point(rpki_rejections_t *rejections, const rpki_verdict_t *manifest,
                               const rpki_chain_t *ca, rpki_profile_t profile, apr_pool_t *scratch);

/*
 * Appends the ROAs that would have matched the route, and then the failed CAs that hold its prefix,
 * the narrowest first. Each has its `kind`, `uri`, `description` and `problems`.
 */
void rpki_rejections_find(const rpki_rejections_t *rejections, uint32_t asn, rpki_family_t family,
                          rpki_range_t prefix, json_t *list);

#endif
