#include "validator/point/point.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"

void rpki_point_add(rpki_point_t *point, rpki_verdict_t *verdict)
{
    if (verdict)
        APR_ARRAY_PUSH(point->verdicts, rpki_verdict_t *) = verdict;
}

void rpki_point_begin(const rpki_point_t *point, const char *name, rpki_examination_t *examination,
                      apr_pool_t *pool)
{
    rpki_examination_begin(examination, apr_pstrcat(pool, point->authority->repository, name, NULL),
                           rpki_directory_path_of(point->directory, name, pool),
                           point->examiner.settings, pool);
}

void rpki_point_disown(const rpki_point_t *point, const rpki_owner_t *owner,
                       rpki_findings_t *findings)
{
    const rpki_issuer_t *issuer = &point->examiner.issuer;
    apr_pool_t *pool = findings->pool;

    rpki_breach(findings, RPKI_RULE_PATH_ISSUER,
                "this publication point is that of \"%s\" with the key %.100s, but %s claims it "
                "for \"%s\" with the key %s",
                rpki_name_text(owner->name, pool), rpki_hex(owner->key_id, pool), point->claimant,
                rpki_name_text(issuer->name, pool),
                rpki_hex(RPKI_BYTES_OF(issuer->key_id.bytes), pool));
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void rpki_point_sort_names(apr_array_header_t *names)
{
    qsort(names->elts, (size_t)names->nelts, sizeof(const char *), compare_names);
}
