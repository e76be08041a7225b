/* A line on a terminal that counts the objects being signed, and is wiped when they are done. */
#ifndef RPKI_CLI_PROGRESS_H
#define RPKI_CLI_PROGRESS_H

#include "ca/state/ca.h"

/* Does nothing unless standard error is a terminal. */
void rpki_show_signing(rpki_ca_t *ca, apr_pool_t *pool);

#endif
