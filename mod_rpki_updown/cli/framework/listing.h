/* Listings. Each is built as JSON, and is shown as a table unless --json was given. */
#ifndef RPKI_CLI_LISTING_H
#define RPKI_CLI_LISTING_H

#include <jansson.h>

#include "cli/framework/command.h"
#include "lib/base/timestamp.h"
#include "lib/resources/resources.h"

/* Returns a new reference, as does every rpki_json_ function. */
typedef json_t *rpki_to_json_t(const void *item, apr_pool_t *pool);

/* A C array, and how each of its items is shown. */
typedef struct {
    const void *first;
    size_t count;
    size_t item_size;
    rpki_to_json_t *to_json;
} rpki_items_t;

#define RPKI_ITEMS(items, count, to_json) ((rpki_items_t){items, count, sizeof(*(items)), to_json})
rpki_items_t rpki_items_of(const apr_array_header_t *array, rpki_to_json_t *to_json);

/* NULL text and a time of 0 become null. */
json_t *rpki_json_text(const char *text, apr_pool_t *pool);
json_t *rpki_json_time(rpki_time_t time, apr_pool_t *pool);
json_t *rpki_json_count(size_t count);
json_t *rpki_json_array(rpki_items_t items, apr_pool_t *pool);

/* Adds the members "as", "ipv4" and "ipv6", and returns the object. */
json_t *rpki_json_with_resources(json_t *object, const rpki_resources_t *resources,
                                 apr_pool_t *pool);

/* Holds one row at a time. `columns` are the members that a table shows, between spaces. */
void rpki_print_listing(const rpki_call_t *call, rpki_items_t items, const char *columns);

/* A table under a title, unless it has no rows. */
void rpki_print_section(const char *title, rpki_items_t items, const char *columns,
                        apr_pool_t *pool);

/* A member to a line, and each array of objects as a section. Releases the record. */
void rpki_print_record(const rpki_call_t *call, json_t *record);

#endif
