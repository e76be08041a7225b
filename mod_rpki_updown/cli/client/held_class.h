/* The steps in the life of a class that the client's parent certifies. Each says what it did. */
#ifndef RPKI_CLI_HELD_CLASS_H
#define RPKI_CLI_HELD_CLASS_H

#include "cli/client/client.h"

/* An array of rpki_class_t: those of the parent that have a key. */
bool rpki_held_classes(rpki_client_t *client, apr_array_header_t **classes);

/* The one that the parent knows by that name, or NULL. */
const rpki_class_t *rpki_held_class_named(const apr_array_header_t *classes,
                                          const char *parent_class);

/* Asks for a certificate for one key, and reads the class again. */
bool rpki_held_class_request(rpki_client_t *client, rpki_class_t *class, rpki_stage_t stage);

/* Takes a listed certificate, which may be the one that we have, and reads the class again. */
bool rpki_held_class_accept(rpki_client_t *client, rpki_class_t *class, rpki_stage_t stage,
                            const rpki_certificate_element_t *element);

/* Has all its keys revoked. */
bool rpki_held_class_revoke(rpki_client_t *client, const rpki_class_t *class);

/* Destroys its keys and withdraws all that they signed. */
bool rpki_held_class_withdraw(rpki_client_t *client, const rpki_class_t *class, const char *reason);

/* The last step of a rollover. It serves a self-signed class too, which has nobody to tell. */
bool rpki_held_class_retire_key(rpki_client_t *client, const rpki_class_t *class);

#endif
