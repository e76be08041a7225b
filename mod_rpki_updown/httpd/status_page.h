/* The summary of a CA, and a page of its children, as one self-contained HTML document. */
#ifndef RPKI_HTTPD_STATUS_PAGE_H
#define RPKI_HTTPD_STATUS_PAGE_H

#include "ca/maintenance/summary.h"
#include "ca/registry/children.h"

enum {
    RPKI_CHILDREN_PER_PAGE = 50
};

typedef struct {
    const char *search; /* "" for all */
    size_t number;      /* from 1 */
    size_t last_number;
    size_t matches;
    apr_array_header_t *views; /* of rpki_child_view_t */
} rpki_children_page_t;

/* The text lives in the pool. */
const char *rpki_status_page(const rpki_summary_t *summary, const rpki_children_page_t *children,
                             apr_pool_t *pool);

#endif
