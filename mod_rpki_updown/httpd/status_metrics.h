/* The summary of a CA in Prometheus's text format. */
#ifndef RPKI_HTTPD_STATUS_METRICS_H
#define RPKI_HTTPD_STATUS_METRICS_H

#include "ca/maintenance/summary.h"

/* The text lives in the pool. */
const char *rpki_status_metrics(const rpki_summary_t *summary, apr_pool_t *pool);

#endif
