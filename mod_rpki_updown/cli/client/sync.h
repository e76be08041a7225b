/* Bringing our classes into line with what one parent offers. */
#ifndef RPKI_CLI_SYNC_H
#define RPKI_CLI_SYNC_H

#include "cli/client/client.h"

/*
 * Lists, then makes, renews, adopts and retires as needed, and records the outcome. Only a verified
 * list_response makes it give anything up. A class that fails does not stop the others: each fault
 * is printed, and the result says whether there was none.
 */
bool rpki_sync(rpki_client_t *client);

#endif
