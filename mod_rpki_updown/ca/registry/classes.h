/* Resource classes, as the operator sees them. ca/registry/parents.h makes those that come from a
 * parent. */
#ifndef RPKI_CA_CLASSES_H
#define RPKI_CA_CLASSES_H

#include "ca/state/ca.h"

bool rpki_class_add_self_signed(rpki_ca_t *ca, const char *name, rpki_profile_t profile,
                                const rpki_resources_t *resources, apr_pool_t *pool,
                                rpki_error_t *error);

/* Self-signed classes only. Allocations stay; what is certified shrinks to fit, or grows back. */
bool rpki_class_set_resources(rpki_ca_t *ca, const char *name, const rpki_resources_t *resources,
                              apr_pool_t *pool, rpki_error_t *error);

/* Destroys its keys. Refused while a child has an allocation in it or a parent certifies it. */
bool rpki_class_remove(rpki_ca_t *ca, const char *name, apr_pool_t *pool, rpki_error_t *error);

bool rpki_class_find(rpki_ca_t *ca, const char *name, rpki_class_t *class, apr_pool_t *pool,
                     rpki_error_t *error);

/* An array of rpki_class_t, by name. */
bool rpki_class_list(rpki_ca_t *ca, apr_array_header_t **classes, apr_pool_t *pool,
                     rpki_error_t *error);

/* The trust anchor locator (RFC 8630) of a self-signed class's key. It ends in a newline. */
bool rpki_class_tal(const rpki_class_t *class, rpki_stage_t stage, const char **tal,
                    apr_pool_t *pool, rpki_error_t *error);

#endif
