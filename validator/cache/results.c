#include "validator/cache/results.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>
#include <apr_tables.h>
#include <openssl/crypto.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/base/timestamp.h"

#define INDEX "index"
#define POINTS "points"

enum {
    CHUNK_SIZE = 64 << 10,
    MAX_INDEX_SIZE = 1 << 30,
    IDLE_TIME = 2 * RPKI_DAY,
    USE_PRECISION = 12 * RPKI_HOUR /* so that most runs need not write the index */
};

typedef struct {
    rpki_hash_t key;
    rpki_hash_t hash;
    int64_t offset;
    size_t size; /* 0 once it is forgotten */
    rpki_time_t used;
    rpki_evidence_t evidence;
} entry_t;

/* The index is this and then the entries, sorted by key. */
typedef struct {
    rpki_hash_t hash; /* of all that follows */
    rpki_hash_t program;
} header_t;

struct rpki_results {
    const rpki_directory_t *part;
    bool read_only;
    rpki_time_t now;
    rpki_hash_t program;
    int descriptor; /* of the points */
    entry_t *entries;
    size_t count;

    pthread_mutex_t lock; /* guards all that follows */
    apr_pool_t *pool;
    struct addition *additions; /* the latest first */
    size_t addition_count;
    int64_t end;
    bool changed;
    bool damaged;
    int cause; /* of a failure to write */
};

typedef struct addition {
    struct addition *next;
    entry_t entry;
} addition_t;

static apr_status_t close_results(void *data)
{
    rpki_results_t *results = data;

    if (results->descriptor >= 0)
        close(results->descriptor);
    pthread_mutex_destroy(&results->lock);
    apr_pool_destroy(results->pool);
    return APR_SUCCESS;
}

/* Two builds of one version may judge differently, and two users may be refused different files. */
static bool identify_program(rpki_hash_t *program)
{
    int descriptor = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
    uint32_t user[] = {geteuid(), getegid()};
    rpki_hash_t parts[2] = {rpki_sha256(RPKI_BYTES_OF(user)),
                            rpki_sha256(rpki_bytes_from_text(OpenSSL_version(OPENSSL_VERSION)))};
    uint8_t chunk[CHUNK_SIZE];
    ssize_t count;

    if (descriptor < 0)
        return false;
    do {
        parts[0] = rpki_sha256(RPKI_BYTES_OF(parts));
        count = read(descriptor, chunk, sizeof chunk);
        parts[1] = rpki_sha256((rpki_bytes_t){chunk, count > 0 ? (size_t)count : 0});
    } while (count > 0);
    close(descriptor);
    *program = parts[0];
    return count == 0;
}

static rpki_hash_t hash_index(const header_t *index, size_t size)
{
    return rpki_sha256((rpki_bytes_t){index->program.bytes, size - sizeof index->hash});
}

static void read_index(rpki_results_t *results)
{
    rpki_stamp_t stamp;
    int descriptor = rpki_directory_open_file(results->part, INDEX, &stamp);

    if (descriptor < 0)
        return;

    size_t size = stamp.size <= MAX_INDEX_SIZE ? (size_t)stamp.size : 0;
    header_t *index = rpki_use_huge_pages(apr_palloc(results->pool, size), size);
    bool whole = size >= sizeof *index && pread(descriptor, index, size, 0) == stamp.size;
    close(descriptor);
    if (whole) {
        rpki_hash_t hash = hash_index(index, size);

        whole = rpki_hash_equal(&hash, &index->hash);
    }
    results->damaged = !whole;
    results->changed = !whole || !rpki_hash_equal(&index->program, &results->program);
    if (!results->changed) {
        results->entries = (entry_t *)&index[1];
        results->count = (size - sizeof *index) / sizeof(entry_t);
    }
}

static void open_points(rpki_results_t *results)
{
    rpki_stamp_t stamp = {0};

    results->descriptor = rpki_directory_open_file(results->part, POINTS, &stamp);
    if (results->read_only)
        return;
    if (results->descriptor >= 0)
        close(results->descriptor);
    if (results->descriptor < 0 || results->count == 0)
        unlinkat(results->part->descriptor, POINTS, 0);
    else
        results->end = stamp.size;
    results->descriptor = rpki_cache_create(results->part, POINTS, O_RDWR);
    if (results->descriptor < 0)
        results->cause = errno;
}

rpki_results_t *rpki_results_open(const rpki_directory_t *part, bool read_only, apr_pool_t *pool)
{
    rpki_results_t *results = apr_palloc(pool, sizeof *results);

    *results = (rpki_results_t){part, read_only, rpki_now(), .descriptor = -1,
                                .pool = rpki_pool_create(NULL)};
    pthread_mutex_init(&results->lock, NULL);
    if (identify_program(&results->program)) {
        read_index(results);
        open_points(results);
    }
    return rpki_pool_own(pool, results, close_results);
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(rpki_hash_t));
}

static entry_t *find(const rpki_results_t *results, const rpki_hash_t *key)
{
    return results->count
               ? bsearch(key, results->entries, results->count, sizeof(entry_t), compare_keys)
               : NULL;
}

static void note(rpki_results_t *results, bool *fact)
{
    pthread_mutex_lock(&results->lock);
    results->changed = *fact = true;
    pthread_mutex_unlock(&results->lock);
}

static rpki_bytes_t read_entry(const rpki_results_t *results, const entry_t *entry,
                               apr_pool_t *pool)
{
    uint8_t *data = rpki_use_huge_pages(apr_palloc(pool, entry->size), entry->size);
    ssize_t count = pread(results->descriptor, data, entry->size, entry->offset);

    return (rpki_bytes_t){data, count < 0 ? 0 : (size_t)count};
}

rpki_bytes_t rpki_results_get(rpki_results_t *results, const rpki_hash_t *key,
                              rpki_evidence_t *evidence, apr_pool_t *pool)
{
    entry_t *entry = find(results, key);

    if (!entry || entry->size == 0 || results->descriptor < 0)
        return (rpki_bytes_t){0};

    rpki_bytes_t result = read_entry(results, entry, pool);
    rpki_hash_t hash = rpki_sha256(result);
    *evidence = entry->evidence;
    if (rpki_hash_equal(&hash, &entry->hash))
        return result;
    entry->size = 0;
    note(results, &results->damaged);
    return (rpki_bytes_t){0};
}

void rpki_results_confirm(rpki_results_t *results, const rpki_hash_t *key,
                          const rpki_evidence_t *evidence)
{
    entry_t *entry = find(results, key);

    if (llabs(results->now - entry->used) < USE_PRECISION &&
        memcmp(&entry->evidence, evidence, sizeof *evidence) == 0)
        return;
    entry->used = results->now;
    entry->evidence = *evidence;
    note(results, &results->changed);
}

/* Returns 0 or an errno value. */
static int write_at(int descriptor, rpki_bytes_t bytes, int64_t offset)
{
    for (size_t done = 0; done < bytes.size;) {
        ssize_t count =
            pwrite(descriptor, &bytes.data[done], bytes.size - done, offset + (int64_t)done);

        if (count < 0)
            return errno;
        done += (size_t)count;
    }
    return 0;
}

void rpki_results_put(rpki_results_t *results, const rpki_hash_t *key,
                      const rpki_evidence_t *evidence, rpki_bytes_t result)
{
    if (results->read_only || results->descriptor < 0)
        return;

    entry_t entry = {*key, rpki_sha256(result), 0, result.size, results->now, *evidence};
    entry_t *earlier = find(results, key);
    pthread_mutex_lock(&results->lock);
    entry.offset = results->end;
    if (results->cause == 0)
        results->cause = write_at(results->descriptor, result, entry.offset);
    if (results->cause == 0) {
        results->end += (int64_t)result.size;
        results->changed = true;
        if (earlier) {
            /* All but the key, which other threads are searching by. */
            memcpy((char *)earlier + sizeof *key, (char *)&entry + sizeof *key,
                   sizeof entry - sizeof *key);
        } else {
            addition_t addition = {results->additions, entry};

            results->additions = apr_pmemdup(results->pool, &addition, sizeof addition);
            results->addition_count++;
        }
    }
    pthread_mutex_unlock(&results->lock);
}

static bool is_live(const rpki_results_t *results, const entry_t *entry)
{
    return entry->size > 0 && llabs(results->now - entry->used) < IDLE_TIME;
}

/* A point that was read twice in one run has two results, and the later comes first. */
static int compare_entries(const void *left, const void *right)
{
    const entry_t *a = left, *b = right;
    int order = compare_keys(a, b);

    return order != 0 ? order : (a->offset < b->offset) - (a->offset > b->offset);
}

/* Fills in the live entries, sorted, and returns their number. */
static size_t gather(const rpki_results_t *results, entry_t *entries)
{
    size_t count = 0;
    size_t kept = 0;

    for (size_t i = 0; i < results->count; i++) {
        if (is_live(results, &results->entries[i]))
            entries[count++] = results->entries[i];
    }
    for (const addition_t *addition = results->additions; addition; addition = addition->next)
        entries[count++] = addition->entry;
    if (results->additions)
        qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || compare_keys(&entries[kept - 1], &entries[i]) != 0)
            entries[kept++] = entries[i];
    }
    return kept;
}

/* Once half of the points are superseded, moves the others to a new file. Returns 0 or errno. */
static int compact(const rpki_results_t *results, entry_t *entries, size_t count, apr_pool_t *pool)
{
    int directory = results->part->descriptor;
    int64_t live = 0;

    for (size_t i = 0; i < count; i++)
        live += (int64_t)entries[i].size;
    if (results->end <= 2 * live)
        return 0;

    int descriptor =
        rpki_cache_create(results->part, POINTS RPKI_CACHE_UNFINISHED, O_WRONLY | O_TRUNC);
    if (descriptor < 0)
        return errno;

    apr_pool_t *scratch = rpki_pool_create(pool);
    int64_t end = 0;
    int cause = 0;
    for (size_t i = 0; i < count && cause == 0; end += (int64_t)entries[i++].size) {
        cause = write_at(descriptor, read_entry(results, &entries[i], scratch), end);
        apr_pool_clear(scratch);
    }
    if ((close(descriptor) != 0 && cause == 0) ||
        (cause == 0 && renameat(directory, POINTS RPKI_CACHE_UNFINISHED, directory, POINTS) != 0))
        cause = errno;
    if (cause != 0) {
        unlinkat(directory, POINTS RPKI_CACHE_UNFINISHED, 0);
        return cause;
    }
    end = 0;
    for (size_t i = 0; i < count; end += (int64_t)entries[i++].size)
        entries[i].offset = end;
    return 0;
}

static void write_index(rpki_results_t *results, apr_pool_t *pool)
{
    size_t most = results->count + results->addition_count;
    header_t *index = apr_palloc(pool, sizeof *index + most * sizeof(entry_t));
    entry_t *entries = (entry_t *)&index[1];
    size_t count = gather(results, entries);
    size_t size = sizeof *index + count * sizeof *entries;
    int cause = compact(results, entries, count, pool);

    index->program = results->program;
    index->hash = hash_index(index, size);
    if (!rpki_cache_replace(results->part, INDEX, (rpki_bytes_t){(uint8_t *)index, size}, pool))
        cause = errno;
    if (results->cause == 0)
        results->cause = cause;
}

const char *rpki_results_save(rpki_results_t *results, apr_pool_t *pool)
{
    const char *path = results->part->path;

    for (size_t i = 0; i < results->count; i++)
        results->changed |= !is_live(results, &results->entries[i]);
    if (results->changed && !results->read_only && results->descriptor >= 0)
        write_index(results, pool);
    if (results->cause != 0)
        return apr_psprintf(pool, "cannot write to %s, so the next run will be slower: %pm", path,
                            &results->cause);
    return results->damaged
               ? rpki_format(pool, "results in %s were damaged, and have been rebuilt", path)
               : NULL;
}
