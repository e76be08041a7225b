/* A CA's summary, with a page of its children and of its publishers, as one HTML document. */
#ifndef RPKI_HTTPD_STATUS_PAGE_H
#define RPKI_HTTPD_STATUS_PAGE_H

#include "ca/maintenance/summary.h"
#include "ca/registry/children.h"

enum {
    RPKI_ROWS_PER_PAGE = 50
};

/* A list that can be searched and paged, and the parameters of the query that do so. */
typedef struct {
    const char *name;
    const char *search_parameter;
    const char *page_parameter;

    const char *search; /* "" for all */
    size_t number;      /* from 1 */
    size_t last_number;
    size_t matches;
    apr_array_header_t *rows;
} rpki_page_t;

/* The rows are rpki_child_view_t and rpki_publisher_row_t. The text lives in the pool. */
const char *rpki_status_page(const rpki_summary_t *summary, const rpki_page_t *children,
                             const rpki_page_t *publishers, apr_pool_t *pool);

#endif
