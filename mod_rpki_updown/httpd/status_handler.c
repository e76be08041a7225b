#include "httpd/status_handler.h"

#include <apr_lib.h>
#include <apr_strings.h>

#include "httpd/instance.h"
#include "httpd/status_metrics.h"
#include "httpd/status_page.h"
#include "lib/base/text.h"

/* The page has no script and loads nothing, and the browser is told to hold it to that. */
#define CONTENT_POLICY                                                                             \
    "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'"

enum {
    MAX_PAGE_NUMBER = 1000000
};

/* Unlike ap_args_to_table, this reads the '+' that a form sends for a space. */
static const apr_table_t *read_query(const request_rec *request)
{
    apr_table_t *arguments = apr_table_make(request->pool, 2);
    for (const char *rest = request->args; rest && *rest;) {
        char *value = ap_getword(request->pool, &rest, '&');
        const char *name = ap_getword_nc(request->pool, &value, '=');
        ap_unescape_urlencoded(value);
        apr_table_setn(arguments, name, value);
    }
    return arguments;
}

static const char *trimmed(const char *text, apr_pool_t *pool)
{
    text += strspn(text, " \t");
    size_t length = strlen(text);
    while (length > 0 && apr_isspace(text[length - 1]))
        length--;
    return apr_pstrmemdup(pool, text, length);
}

static bool list_children(rpki_ca_t *ca, rpki_children_page_t *page, apr_pool_t *pool,
                          rpki_error_t *error)
{
    const rpki_child_query_t query = {
        .search = *page->search ? page->search : NULL,
        .skip = (page->number - 1) * RPKI_CHILDREN_PER_PAGE,
        .limit = RPKI_CHILDREN_PER_PAGE,
    };
    if (!rpki_child_list(ca, &query, &page->views, &page->matches, pool, error))
        return false;
    page->last_number = page->matches ? (page->matches - 1) / RPKI_CHILDREN_PER_PAGE + 1 : 1;
    return true;
}

static bool find_children(rpki_ca_t *ca, const apr_table_t *arguments, rpki_children_page_t *page,
                          apr_pool_t *pool, rpki_error_t *error)
{
    const char *search = apr_table_get(arguments, "q");
    const char *number_text = apr_table_get(arguments, "page");
    uint64_t number;
    if (!number_text || !rpki_parse_unsigned(number_text, MAX_PAGE_NUMBER, &number) || number == 0)
        number = 1;

    *page = (rpki_children_page_t){.search = trimmed(search ? search : "", pool),
                                   .number = (size_t)number};
    if (!list_children(ca, page, pool, error))
        return false;
    if (page->number <= page->last_number)
        return true;
    /* An old link, to a page that is no longer there. */
    page->number = page->last_number;
    return list_children(ca, page, pool, error);
}

static bool render(request_rec *request, rpki_ca_t *ca, const char **body, rpki_error_t *error)
{
    apr_pool_t *pool = request->pool;
    const apr_table_t *arguments = read_query(request);

    rpki_summary_t summary;
    if (!rpki_summarize(ca, &summary, pool, error))
        return false;
    if (apr_table_get(arguments, "metrics")) {
        ap_set_content_type(request, "text/plain; version=0.0.4; charset=utf-8");
        *body = rpki_status_metrics(&summary, pool);
        return true;
    }

    rpki_children_page_t children;
    if (!find_children(ca, arguments, &children, pool, error))
        return false;
    ap_set_content_type(request, "text/html; charset=utf-8");
    *body = rpki_status_page(&summary, &children, pool);
    return true;
}

int rpki_status_handler(request_rec *request)
{
    if (strcmp(request->handler, "rpki-status") != 0)
        return DECLINED;
    const rpki_instance_t *instance = rpki_request_instance(request);
    if (!instance)
        return HTTP_INTERNAL_SERVER_ERROR;
    if (request->method_number != M_GET) {
        ap_allow_standard_methods(request, REPLACE_ALLOW, M_GET, -1);
        return HTTP_METHOD_NOT_ALLOWED;
    }

    const char *body;
    rpki_error_t error;
    if (!render(request, instance->ca, &body, &error)) {
        ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, request, "no status: %s", error.message);
        return HTTP_SERVICE_UNAVAILABLE;
    }
    apr_table_setn(request->headers_out, "Cache-Control", "no-store");
    apr_table_setn(request->headers_out, "Content-Security-Policy", CONTENT_POLICY);
    apr_table_setn(request->headers_out, "X-Content-Type-Options", "nosniff");
    ap_set_content_length(request, (apr_off_t)strlen(body));
    ap_rputs(body, request);
    return OK;
}
