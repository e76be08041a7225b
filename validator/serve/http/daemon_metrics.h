/* /metrics: those of `run`, with the payloads as they are now served, and the daemon's own. */
#ifndef RPKI_VALIDATOR_HTTP_DAEMON_METRICS_H
#define RPKI_VALIDATOR_HTTP_DAEMON_METRICS_H

#include "validator/serve/http/status.h"

void rpki_daemon_metrics_print(FILE *file, const rpki_status_t *status, apr_pool_t *scratch);

#endif
