#include "validator/point/last_good.h"

#include <string.h>

#include "validator/point/manifest_replay.h"

static const rpki_cache_t *cache_of(const rpki_last_good_t *last)
{
    return last->point->examiner.settings->cache;
}

static const char *name_for(const rpki_point_t *point, const char *repository, const char *manifest,
                            const char *notify)
{
    apr_pool_t *pool = point->worker->scratch;
    rpki_hash_t ca = rpki_authority_fingerprint(point->authority, &point->examiner.issuer.key_id,
                                                repository, pool);

    return rpki_inventory_name(&ca, manifest, notify, pool);
}

rpki_last_good_t rpki_last_good_name(const rpki_point_t *point)
{
    return (rpki_last_good_t){
        point, .own_name = name_for(point, NULL, point->authority->manifest, point->notify)};
}

/* There the repository was a part of the CA, and a copy could be superseded and yet stay. */
static void find_format_1(rpki_last_good_t *last, const char *repository, const char *manifest)
{
    const char *name = name_for(last->point, repository, manifest, NULL);

    last->latest = rpki_inventory_latest(cache_of(last)->inventory, name);
    last->is_format_1 = last->latest != NULL;
    if (last->latest && strcmp(last->latest, name) == 0)
        last->name = name;
}

static rpki_copy_t *load(const rpki_last_good_t *last, const char *name,
                         rpki_examination_t *manifest)
{
    const rpki_copies_t *copies = &cache_of(last)->copies;
    const rpki_point_t *point = last->point;
    apr_pool_t *pool = point->worker->scratch;

    rpki_examination_begin(manifest, point->authority->manifest,
                           rpki_directory_path_of(copies->manifests, name, pool),
                           point->examiner.settings, pool);
    manifest->object.type = RPKI_OBJECT_MANIFEST;

    rpki_copy_t *copy = rpki_copy_open(copies, name, &manifest->contents, &manifest->findings);
    return copy && rpki_examination_decode(manifest) ? copy : NULL;
}

void rpki_last_good_load(rpki_last_good_t *last)
{
    const rpki_inventory_t *inventory = cache_of(last)->inventory;
    const rpki_authority_t *authority = last->point->authority;

    last->name = rpki_inventory_nearest(inventory, last->own_name);
    last->latest = rpki_inventory_latest(inventory, last->own_name);
    if (!last->latest)
        find_format_1(last, authority->repository, authority->manifest);
    if (!last->latest && authority->written_repository)
        find_format_1(last, authority->written_repository, authority->written_manifest);
    if (last->name)
        last->copy = load(last, last->name, &last->manifest);
}

static bool is_same(const rpki_last_good_t *last, const rpki_examination_t *fresh)
{
    return last->copy && rpki_bytes_equal(fresh->contents, last->manifest.contents);
}

/* RFC 9981 section 3: only the last segment is the manifest's name. */
static bool follows_latest(const rpki_last_good_t *last, rpki_examination_t *fresh)
{
    rpki_examination_t latest;

    /* Only now, since anyone can give a CA any number of other places. */
    if (!load(last, last->latest, &latest))
        return !last->name;

    const char *uri = rpki_certificate_uri(&latest.object.certificate, RPKI_ACCESS_OBJECT);
    bool renamed =
        !uri || strcmp(rpki_file_name_of(uri), rpki_file_name_of(fresh->verdict.uri)) != 0;
    return rpki_manifest_replay_check(fresh, &latest, renamed, &last->point->examiner);
}

static rpki_examination_t trial_of(const rpki_examination_t *fresh)
{
    rpki_examination_t trial = *fresh;

    trial.findings.problems = NULL;
    return trial;
}

bool rpki_last_good_admits(const rpki_last_good_t *last, rpki_examination_t *fresh)
{
    if (!last->latest || is_same(last, fresh))
        return true;
    if (!last->name)
        return follows_latest(last, fresh);

    rpki_examination_t here = trial_of(fresh);
    rpki_examination_t back = trial_of(fresh);
    /* A stranger may have kept this copy in use while the CA was elsewhere. */
    bool is_back =
        !rpki_manifest_replay_check(&here, &last->manifest, false, &last->point->examiner) &&
        strcmp(last->latest, last->name) != 0 && follows_latest(last, &back);
    rpki_findings_add(&fresh->findings, (is_back ? back : here).findings.problems);
    return fresh->findings.errors == 0;
}

static rpki_hashes_t list_hashes(const rpki_manifest_t *manifest, apr_pool_t *pool)
{
    rpki_hash_t *hashes = apr_palloc(pool, manifest->entry_count * sizeof *hashes);

    for (size_t i = 0; i < manifest->entry_count; i++)
        hashes[i] = manifest->entries[i].hash;
    return (rpki_hashes_t){hashes, manifest->entry_count};
}

void rpki_last_good_begin(rpki_last_good_t *last, const rpki_examination_t *fresh,
                          rpki_grounds_t *grounds)
{
    const rpki_cache_t *cache = cache_of(last);
    apr_pool_t *pool = last->point->worker->scratch;

    if (cache->read_only)
        return;
    last->packs = rpki_inventory_may_pack(cache->inventory, last->own_name);
    last->is_current = is_same(last, fresh) && strcmp(last->name, last->own_name) == 0 &&
                       rpki_copy_is_whole(last->copy, list_hashes(&fresh->object.manifest, pool),
                                          &grounds->shared);
    if (last->is_current)
        return;
    last->writer = rpki_copy_begin(&cache->copies, last->own_name, &fresh->verdict.hash,
                                   fresh->contents, pool);
}

/* What has been found valid names this CA as its issuer, and so is of no use to any other. */
void rpki_last_good_add(const rpki_last_good_t *last, const rpki_examination_t *file)
{
    if (last->writer)
        rpki_copy_add(last->writer, &file->verdict.hash, file->contents,
                      last->packs && file->verdict.decoded && file->findings.errors == 0,
                      file->findings.pool);
}

void rpki_last_good_commit(rpki_last_good_t *last, rpki_grounds_t *grounds,
                           rpki_findings_t *findings)
{
    rpki_inventory_t *inventory = cache_of(last)->inventory;

    if (last->writer)
        last->is_current =
            rpki_copy_commit(last->writer, !last->latest, &grounds->shared, findings);
    if (!last->is_current) {
        if (last->name)
            rpki_last_good_keep(last);
        return;
    }
    if (last->is_format_1)
        rpki_inventory_retire(inventory, last->latest);
    last->kept = rpki_inventory_keep(inventory, last->own_name, &grounds->shared);
    grounds->copy = rpki_inventory_stamp(inventory, last->own_name, grounds->shared,
                                         last->point->worker->scratch);
}

void rpki_last_good_keep(rpki_last_good_t *last)
{
    rpki_inventory_t *inventory = cache_of(last)->inventory;

    last->kept = rpki_inventory_keep(inventory, last->name, NULL);
    rpki_inventory_stamp(inventory, last->name, (rpki_hashes_t){0}, last->point->worker->scratch);
}
