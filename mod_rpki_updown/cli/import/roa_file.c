#include "cli/import/roa_file.h"

#include "lib/resources/origin_file.h"

typedef struct {
    rpki_origin_index_t *index;
    apr_array_header_t *lines; /* of size_t */
} listed_t;

static void keep_origin(void *context, const rpki_origin_t *origin, size_t line)
{
    listed_t *listed = context;

    rpki_origin_index_add(listed->index, origin);
    APR_ARRAY_PUSH(listed->lines, size_t) = line;
}

bool rpki_roa_file_read(rpki_bytes_t contents, rpki_roa_update_t *update, apr_pool_t *pool,
                        rpki_error_t *error)
{
    listed_t listed = {rpki_origin_index_create(pool), apr_array_make(pool, 64, sizeof(size_t))};

    if (!rpki_origin_file_read(contents, keep_origin, &listed, NULL, pool, error))
        return false;
    rpki_origin_index_finish(listed.index);

    size_t count = rpki_origin_index_count(listed.index);
    rpki_origin_t *origins = apr_palloc(pool, count * sizeof *origins);
    size_t *lines = apr_palloc(pool, count * sizeof *lines);
    for (size_t i = 0; i < count; i++) {
        origins[i] = rpki_origin_index_get(listed.index, i);
        lines[i] = APR_ARRAY_IDX(listed.lines, rpki_origin_index_added(listed.index, i), size_t);
    }
    update->origins = origins;
    update->lines = lines;
    update->count = count;
    return true;
}
