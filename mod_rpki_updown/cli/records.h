/* The JSON of records that more than one command shows. Each returns a new reference. */
#ifndef RPKI_CLI_RECORDS_H
#define RPKI_CLI_RECORDS_H

#include <jansson.h>

#include "ca/model.h"

json_t *rpki_json_class(const rpki_class_t *class, apr_pool_t *pool);
json_t *rpki_json_parent(const rpki_parent_t *parent, apr_pool_t *pool);

/* Null if there is no certificate. */
json_t *rpki_json_serial(const rpki_issued_t *issued, apr_pool_t *pool);
json_t *rpki_json_expiry(const rpki_issued_t *issued, apr_pool_t *pool);

/* "rfc" or "draft". */
const char *rpki_class_profile_name(rpki_profile_t profile);

#endif
