/*
 * Reads one CA's publication point and examines all that is in it. The result depends on the CA
 * and not on the path that led there, so no point needs to be read twice.
 */
#ifndef RPKI_VALIDATOR_POINT_H
#define RPKI_VALIDATOR_POINT_H

#include <apr_tables.h>

#include "validator/point/examine.h"
#include "validator/point/owners.h"
#include "validator/point/work_queue.h"

typedef enum {
    RPKI_POINT_VALID,
    RPKI_POINT_CACHED, /* it failed, and its last good copy stands in */
    RPKI_POINT_FAILED,
    RPKI_POINT_STATUS_COUNT
} rpki_point_status_t;

/* One visit to a point. The first part is filled in before, and the second by the visit. */
typedef struct {
    const rpki_worker_t *worker; /* all results live in its pool for them */
    const rpki_authority_t *authority;
    const char *notify; /* whose RRDP copy the directory is in, or NULL */
    bool may_borrow;    /* a last good copy that came from elsewhere than that */

    const char *claimant; /* the URI of the certificate that led here */
    rpki_owners_t *owners;
    const rpki_resources_t *resources; /* only for a manifest that does not inherit */
    rpki_examiner_t examiner;          /* its settings and key_id; the visit adds the rest */
    const rpki_directory_t *directory;

    rpki_point_status_t status;
    bool is_recalled;
    bool would_borrow;           /* it failed, and might not have with `may_borrow` */
    rpki_time_t expires;         /* when the manifest or the CRL does */
    const char *certificate_uri; /* where the CA's own objects say that its certificate is */
    const char *copy; /* the last good copy that it kept, by a name that lasts, or NULL */
    apr_array_header_t *verdicts; /* of rpki_verdict_t *; the first tells of the point itself */
} rpki_point_t;

/* RFC 9286 section 6: the manifest says which files there are. */
void rpki_point_read_by_manifest(rpki_point_t *point);

/* draft-10 section 6.3: the directory says which files there are. */
void rpki_point_read_by_directory(rpki_point_t *point);

/* Adds a verdict on each file that the manifest does not list. True if there is surely none. */
bool rpki_point_report_unlisted(rpki_point_t *point, const rpki_manifest_t *manifest);

/* What those three share. */

void rpki_point_add(rpki_point_t *point, rpki_verdict_t *verdict); /* NULL adds nothing */

/* Begins the examination of the file with that name in the point's own directory. */
void rpki_point_begin(const rpki_point_t *point, const char *name, rpki_examination_t *examination,
                      apr_pool_t *pool);

/* Records that what the CA named is another CA's. */
void rpki_point_disown(const rpki_point_t *point, const rpki_owner_t *owner,
                       rpki_findings_t *findings);

void rpki_point_sort_names(apr_array_header_t *names);

#endif
