/*
 * Checks one object against the CA that issued it: every condition of RFC 6487 section 7.2 but
 * encompassment, which depends on the path to that CA and is validator/walk/delegation.h's.
 */
#ifndef RPKI_VALIDATOR_EXAMINE_H
#define RPKI_VALIDATOR_EXAMINE_H

#include "validator/point/settings.h"
#include "validator/point/verdict.h"

typedef struct {
    const rpki_settings_t *settings;
    rpki_issuer_t issuer;
    const rpki_crl_t *crl; /* NULL until it is known; revocation is not checked without it */
    const char *crl_uri;
} rpki_examiner_t;

/* From one second to another, both included. */
typedef struct {
    rpki_time_t first;
    rpki_time_t last;
} rpki_period_t;

#define RPKI_ALWAYS ((rpki_period_t){INT64_MIN, INT64_MAX})

rpki_period_t rpki_period_overlap(rpki_period_t a, rpki_period_t b);

/* One file on its way to a verdict. All of it lives in the findings' pool. */
typedef struct {
    rpki_verdict_t verdict; /* its URI, file and hash; rpki_examination_end adds the rest */
    rpki_bytes_t contents;
    rpki_stamp_t *stamp;  /* unless NULL, gets the file's when it is read */
    rpki_period_t steady; /* the times at which it would be judged just as it is now */
    rpki_object_t object;
    rpki_findings_t findings;
} rpki_examination_t;

/* The type follows from the file's name. The URI is NULL for a file from outside the mirror. */
void rpki_examination_begin(rpki_examination_t *examination, const char *uri, const char *file,
                            const rpki_settings_t *settings, apr_pool_t *pool);

/* Reads and hashes the file. If there is none, that breaks the rule `absent`. */
bool rpki_examination_read(rpki_examination_t *examination, const rpki_directory_t *directory,
                           const char *name, rpki_rule_t absent);

bool rpki_examination_decode(rpki_examination_t *examination);

/* Checks a decoded object, and returns whether it has no error. */
bool rpki_examination_check(rpki_examination_t *examination, const rpki_examiner_t *examiner);

/* The verdict, in a pool that may outlive the examination. */
rpki_verdict_t *rpki_examination_end(rpki_examination_t *examination, apr_pool_t *pool);

/* The same for a file that is not used, and so is invalid even without an error. */
rpki_verdict_t *rpki_examination_discard(rpki_examination_t *examination, apr_pool_t *pool);

#endif
