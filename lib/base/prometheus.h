/* Prometheus's text format, in which both the issuer and the validator give their metrics. */
#ifndef RPKI_LIB_PROMETHEUS_H
#define RPKI_LIB_PROMETHEUS_H

#include "lib/base/bytes.h"

/* Any text as a label's value, to go between quotes. It lives in the pool. */
const char *rpki_prometheus_escape(const char *value, apr_pool_t *pool);

#endif
