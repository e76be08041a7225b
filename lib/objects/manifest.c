#include "lib/objects/manifest.h"

#include <stdlib.h>
#include <string.h>

#include "lib/encoding/integer.h"
#include "lib/objects/signed_object.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

static int compare_entries(const void *a, const void *b)
{
    return strcmp(((const rpki_manifest_entry_t *)a)->name,
                  ((const rpki_manifest_entry_t *)b)->name);
}

/* RFC 9286 section 4.2.2 */
static void inspect_name(const char *name, rpki_findings_t *findings)
{
    size_t stem = strspn(name, NAME_CHARACTERS);
    size_t suffix = name[stem] == '.' ? strspn(&name[stem + 1], NAME_CHARACTERS) : 0;

    if (stem == 0 || suffix == 0 || name[stem + 1 + suffix] != '\0')
        rpki_breach(findings, RPKI_RULE_MANIFEST_FILE_NAME,
                    "the file name \"%.255s\" is not of the form NAME.ext", name);
    else if (suffix != 3)
        rpki_breach(findings, RPKI_RULE_MANIFEST_FILE_SUFFIX,
                    "the suffix of %.255s does not have three characters", name);
}

static void read_entry(rpki_der_t *list, rpki_manifest_entry_t *entry)
{
    rpki_der_t fields = rpki_der_enter(list, RPKI_DER_SEQUENCE, "FileAndHash");

    entry->name = rpki_der_ia5(&fields, RPKI_DER_IA5_STRING, "file");
    inspect_name(entry->name, list->findings);

    rpki_bytes_t hash = rpki_der_aligned_bits(&fields, "hash");
    if (hash.size == sizeof entry->hash.bytes)
        memcpy(entry->hash.bytes, hash.data, hash.size);
    else
        rpki_breach(list->findings, RPKI_RULE_MANIFEST_HASH_ALGORITHM,
                    "the hash of %.255s has %zu octets, not 32", entry->name, hash.size);
    rpki_der_finish(&fields, "hash");
}

static void read_entries(rpki_der_t *fields, rpki_manifest_t *manifest)
{
    rpki_der_t list = rpki_der_enter_last(fields, RPKI_DER_SEQUENCE, "fileList");
    size_t count = rpki_der_count(&list, RPKI_MAX_MANIFEST_ENTRIES, "fileList");
    rpki_manifest_entry_t *entries = apr_pcalloc(fields->findings->pool, count * sizeof *entries);

    for (size_t i = 0; i < count; i++)
        read_entry(&list, &entries[i]);
    qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 1; i < count; i++) {
        if (compare_entries(&entries[i - 1], &entries[i]) == 0)
            rpki_breach(fields->findings, RPKI_RULE_MANIFEST_REPEATED_FILE,
                        "%.255s is listed twice", entries[i].name);
    }
    manifest->entries = entries;
    manifest->entry_count = count;
}

bool rpki_manifest_decode(rpki_bytes_t content, rpki_manifest_t *manifest,
                          rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(content, RPKI_RULE_MANIFEST_SYNTAX, findings);
    rpki_der_t fields = rpki_der_enter_last(&input, RPKI_DER_SEQUENCE, "Manifest");
    apr_pool_t *pool = findings->pool;

    rpki_content_read_default_version(&fields, RPKI_RULE_MANIFEST_VERSION);
    manifest->number = rpki_der_integer(&fields, "manifestNumber");

    const char *fault = rpki_counter_fault(manifest->number);
    if (fault)
        rpki_breach(findings, RPKI_RULE_MANIFEST_NUMBER, "the manifest number %s", fault);

    manifest->this_update = rpki_der_time(&fields, RPKI_DER_GENERALIZED_TIME, "thisUpdate");
    manifest->next_update = rpki_der_time(&fields, RPKI_DER_GENERALIZED_TIME, "nextUpdate");
    if (manifest->this_update >= manifest->next_update)
        rpki_breach(findings, RPKI_RULE_MANIFEST_WINDOW,
                    "thisUpdate %s is not before nextUpdate %s",
                    rpki_time_format(manifest->this_update, pool),
                    rpki_time_format(manifest->next_update, pool));

    rpki_bytes_t algorithm = rpki_der_oid(&fields, "fileHashAlg");
    if (!rpki_oid_is(algorithm, RPKI_OID_SHA256))
        rpki_breach(findings, RPKI_RULE_MANIFEST_HASH_ALGORITHM, "fileHashAlg is %s, not SHA-256",
                    rpki_oid_text(algorithm, pool));
    read_entries(&fields, manifest);
    return !findings->undecodable;
}

const rpki_manifest_entry_t *rpki_manifest_find(const rpki_manifest_t *manifest, const char *name)
{
    rpki_manifest_entry_t wanted = {.name = name};

    if (manifest->entry_count == 0)
        return NULL;
    return bsearch(&wanted, manifest->entries, manifest->entry_count, sizeof wanted,
                   compare_entries);
}

void rpki_manifest_check_time(const rpki_manifest_t *manifest, rpki_time_t now,
                              rpki_findings_t *findings)
{
    if (now < manifest->this_update)
        rpki_breach(findings, RPKI_RULE_MANIFEST_PREMATURE, "the manifest is not valid before %s",
                    rpki_time_format(manifest->this_update, findings->pool));
    else if (now > manifest->next_update)
        rpki_breach(findings, RPKI_RULE_MANIFEST_STALE, "the manifest has been stale since %s",
                    rpki_time_format(manifest->next_update, findings->pool));
}
