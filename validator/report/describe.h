/* An object's fields as JSON, which `show` prints as it is or as text. */
#ifndef RPKI_VALIDATOR_DESCRIBE_H
#define RPKI_VALIDATOR_DESCRIBE_H

#include <jansson.h>

#include "lib/objects/object.h"

/* Adds the fields to a JSON object. All text in them is safe to print. */
void rpki_describe(const rpki_object_t *object, json_t *fields, apr_pool_t *pool);

#endif
