/* The JSON of records that more than one command shows. Each returns a new reference. */
#ifndef RPKI_CLI_RECORD_JSON_H
#define RPKI_CLI_RECORD_JSON_H

#include "ca/state/model.h"
#include "cli/framework/listing.h"

rpki_to_json_t rpki_json_class;      /* of an rpki_class_t */
rpki_to_json_t rpki_json_parent;     /* of an rpki_parent_t */
rpki_to_json_t rpki_json_repository; /* of an rpki_repository_t */

/* Null if there is no certificate. */
json_t *rpki_json_serial(const rpki_issued_t *issued, apr_pool_t *pool);
json_t *rpki_json_fingerprint(rpki_bytes_t certificate, apr_pool_t *pool);
json_t *rpki_json_expiry(const rpki_issued_t *issued, apr_pool_t *pool);

/* Adds a ROA's or an ASPA's "state", "classes" and the first of those, and returns the object. */
json_t *rpki_json_with_placements(json_t *object, const rpki_placements_t *placements,
                                  apr_pool_t *pool);

/* "rfc" or "draft". */
const char *rpki_class_profile_name(rpki_profile_t profile);

#endif
