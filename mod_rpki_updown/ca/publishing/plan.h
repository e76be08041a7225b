/* What one publication is to hold, decided in one transaction. */
#ifndef RPKI_CA_PLAN_H
#define RPKI_CA_PLAN_H

#include "ca/publishing/deferred.h"
#include "ca/publishing/manifests.h"

typedef struct {
    rpki_class_t class; /* without keys, if the point is not a class's */
    rpki_point_t point;
    bool due; /* otherwise its files are carried over as they are */
    apr_array_header_t *listings;
    rpki_bytes_t *contents; /* for each listing; absent if the current tree has it */
    rpki_pending_manifest_t *manifests[RPKI_KEY_STAGES];
} rpki_point_plan_t;

/* The places of the first points in a plan. */
enum {
    RPKI_PLAN_ROOT,
    RPKI_PLAN_PUBLISHERS,
    RPKI_PLAN_FIRST_CLASS
};

typedef struct {
    /* The caller's. */
    bool rewrite;
    bool distrust_trees; /* planning sets it too, if they are not the ones that the store knows */
    rpki_deferred_t *deferred;

    rpki_authority_t authority;
    apr_array_header_t *points; /* of rpki_point_plan_t; empty if publishing has to wait */
    rpki_point_t outbox;
} rpki_plan_t;

/* Seals the batches of the points that are due, and reserves their manifests. */
bool rpki_plan_make(rpki_ca_t *ca, rpki_plan_t *plan, apr_pool_t *pool, rpki_error_t *error);

rpki_point_plan_t *rpki_plan_point(const rpki_plan_t *plan, int index);
bool rpki_plan_has_work(const rpki_plan_t *plan);

#endif
