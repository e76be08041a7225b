/*
 * The child's side of up-down: the three requests, to one parent. A reply is believed only if it
 * is signed under that parent's anchor, is addressed to us, is no replay and answers the request.
 */
#ifndef RPKI_CLI_CLIENT_H
#define RPKI_CLI_CLIENT_H

#include "ca/state/ca.h"
#include "cli/framework/command.h"

/* Replies live in the call's pool, and failures go to its error. */
typedef struct {
    const rpki_call_t *call;
    rpki_ca_t *ca;
    rpki_time_t timeout;
    rpki_parent_t parent;
    apr_array_header_t *classes_before; /* of rpki_class_t, when it was opened */
} rpki_client_t;

/*
 * Opens the CA, once no other command is talking to a parent: each would act on a view that the
 * other makes stale, and a parent takes one request at a time.
 */
bool rpki_client_open(const rpki_call_t *call, rpki_client_t *client);

/* Names the children and ROAs that the command has cost something, and publishes. */
bool rpki_client_finish(const rpki_client_t *client);

/* Chooses the parent for the requests that follow. */
bool rpki_client_select(rpki_client_t *client, const char *parent_name);

bool rpki_client_list(rpki_client_t *client, rpki_message_t *reply);

/* Has one of the class's keys certified, and stores the certificate. */
bool rpki_client_issue(rpki_client_t *client, const rpki_class_t *class, rpki_stage_t stage);

/* A parent that knows no such class or key has nothing to revoke, which is success. */
bool rpki_client_revoke(rpki_client_t *client, const char *parent_class, const rpki_key_id_t *key);

/* The class of that name in a list_response or an issue_response, or NULL. */
const rpki_class_element_t *rpki_client_offer_of(const rpki_message_t *reply,
                                                 const char *parent_class);

/* The element of a reply's class that certifies the key, or NULL. */
const rpki_certificate_element_t *rpki_client_certificate_of(const rpki_class_element_t *offer,
                                                             const rpki_key_id_t *key,
                                                             apr_pool_t *pool);

#endif
