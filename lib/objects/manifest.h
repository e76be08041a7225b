/* Decodes the content of manifests (RFC 9286). The result points into it and the findings' pool. */
#ifndef RPKI_LIB_MANIFEST_H
#define RPKI_LIB_MANIFEST_H

#include "lib/base/digest.h"
#include "lib/base/timestamp.h"
#include "lib/rules/findings.h"

enum {
    RPKI_MAX_MANIFEST_ENTRIES = 250000
};

typedef struct {
    const char *name; /* ASCII, but nothing says that it is safe in a path */
    rpki_hash_t hash;
} rpki_manifest_entry_t;

typedef struct {
    rpki_bytes_t number; /* see lib/encoding/integer.h */
    rpki_time_t this_update;
    rpki_time_t next_update;
    rpki_manifest_entry_t *entries; /* sorted by name */
    size_t entry_count;
} rpki_manifest_t;

/* Checks the profile too. False only if it cannot be decoded. */
bool rpki_manifest_decode(rpki_bytes_t content, rpki_manifest_t *manifest,
                          rpki_findings_t *findings);

/* NULL if the file is not listed. */
const rpki_manifest_entry_t *rpki_manifest_find(const rpki_manifest_t *manifest, const char *name);

void rpki_manifest_check_time(const rpki_manifest_t *manifest, rpki_time_t now,
                              rpki_findings_t *findings);

#endif
