/* Which of a validator's payloads would fall if children lost resources. */
#ifndef RPKI_CA_PAYLOAD_LOSSES_H
#define RPKI_CA_PAYLOAD_LOSSES_H

#include "ca/state/ca.h"
#include "lib/resources/origin_index.h"

typedef struct {
    rpki_origin_t origin;
    const char *child;
    const char *class_name;
    /* A holding that keeps the prefix, and so may keep the payload alive; or NULL. */
    const char *other_child;
    const char *other_class;
} rpki_lost_payload_t;

/* Says what of its allocation a holding would lose. The result may be in the pool. */
typedef rpki_resources_t rpki_loss_of_t(const rpki_holding_t *holding, const void *context,
                                        apr_pool_t *pool);

/*
 * An array of rpki_lost_payload_t, by child and prefix. A payload does not say who signed it, so it
 * is taken to be a child's if it lies in that child's allocation and is not one of `ours`.
 */
bool rpki_payload_losses(rpki_ca_t *ca, const rpki_origin_index_t *payloads,
                         const rpki_origin_index_t *ours, rpki_loss_of_t *loss_of,
                         const void *context, apr_array_header_t **lost, apr_pool_t *pool,
                         rpki_error_t *error);

/*
 * The same for ASPAs, given by an array of their customers as uint32_t. Of each origin, only the
 * AS number is set: it is the customer.
 */
bool rpki_aspa_losses(rpki_ca_t *ca, const apr_array_header_t *customers, rpki_loss_of_t *loss_of,
                      const void *context, apr_array_header_t **lost, apr_pool_t *pool,
                      rpki_error_t *error);

#endif
