/* The VRPs that were served after each of the recent runs, as a line. */
#ifndef RPKI_VALIDATOR_HTTP_PAGE_CHART_H
#define RPKI_VALIDATOR_HTTP_PAGE_CHART_H

#include "lib/net/html.h"
#include "validator/serve/http/status.h"

/* There is at least one run. */
void rpki_page_add_chart(rpki_html_t *html, const rpki_recent_run_t *runs, size_t count);

#endif
