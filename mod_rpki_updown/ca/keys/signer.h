/* The signer: the one process that holds a CA's long-lived keys, or speaks to their token. */
#ifndef RPKI_CA_SIGNER_H
#define RPKI_CA_SIGNER_H

#include "ca/keys/signer_channel.h"

#define RPKI_SIGNER_NAME "rpki-signer" /* as ps shows it */

/*
 * What a signer does besides signing. They are fixed when it starts, because its callers go on to
 * map memory that httpd's user can write to. httpd's signer has none.
 */
typedef struct {
    bool operate;          /* make and destroy keys */
    bool export;           /* hand out the key files, for a backup */
    bool import;           /* take them back */
    const char *new_store; /* the URI that it may adopt as the key store, or NULL */
} rpki_signer_powers_t;

/*
 * Serves each connection in a thread of its own, and ends the process once the door's other end is
 * closed. `directory` is the CA's keys/.
 */
_Noreturn void rpki_signer_serve(const char *directory, const rpki_signer_powers_t *powers,
                                 int door);

#endif
