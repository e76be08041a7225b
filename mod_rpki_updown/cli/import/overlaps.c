#include "cli/import/overlaps.h"

#include <stdlib.h>
#include <string.h>

#include "cli/framework/output.h"
#include "lib/base/text.h"

enum {
    MAX_WARNINGS = 20
};

void rpki_overlaps_add(apr_array_header_t *items, const char *child,
                       const rpki_resources_t *resources)
{
    for (rpki_family_t family = RPKI_AS; family < RPKI_FAMILY_COUNT; family++) {
        for (size_t i = 0; i < resources->sets[family].count; i++)
            APR_ARRAY_PUSH(items, rpki_import_item_t) = (rpki_import_item_t){
                .child = child, .family = family, .range = resources->sets[family].ranges[i]};
    }
}

static int by_start(const void *left, const void *right)
{
    const rpki_import_item_t *a = left;
    const rpki_import_item_t *b = right;

    if (a->family != b->family)
        return a->family < b->family ? -1 : 1;

    int order = rpki_number_compare(a->range.min, b->range.min);
    return order != 0 ? order : strcmp(a->child, b->child);
}

static const char *holder(const rpki_import_item_t *item, apr_pool_t *pool)
{
    return item->line > 0 ? rpki_format(pool, "%s (line %zu)", item->child, item->line)
                          : item->child;
}

static void warn(const rpki_import_item_t *first, const rpki_import_item_t *second,
                 apr_pool_t *pool)
{
    rpki_import_item_t shared = *second;

    if (rpki_number_compare(first->range.max, shared.range.max) < 0)
        shared.range.max = first->range.max;
    rpki_warn(pool, "%s is held by both %s and %s", rpki_import_item_resource(&shared, pool),
              holder(first, pool), holder(second, pool));
}

void rpki_overlaps_warn(apr_array_header_t *items, apr_pool_t *pool)
{
    const rpki_import_item_t *furthest = NULL; /* of the items so far, the one that ends last */
    size_t found = 0;

    qsort(items->elts, (size_t)items->nelts, sizeof(rpki_import_item_t), by_start);
    for (int i = 0; i < items->nelts; i++) {
        const rpki_import_item_t *item = &APR_ARRAY_IDX(items, i, rpki_import_item_t);
        bool overlaps = furthest && furthest->family == item->family &&
                        rpki_number_compare(item->range.min, furthest->range.max) <= 0;
        if (overlaps && strcmp(item->child, furthest->child) != 0 && ++found <= MAX_WARNINGS)
            warn(furthest, item, pool);
        if (!overlaps || rpki_number_compare(item->range.max, furthest->range.max) > 0)
            furthest = item;
    }
    if (found > MAX_WARNINGS)
        rpki_warn(pool, "and %zu more held by two children", found - MAX_WARNINGS);
}
