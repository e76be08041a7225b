/*
 * The CAs that this httpd serves: one for each distinct RPKIDirectory, however many virtual hosts
 * name it. They live in the configuration pool, so a restart loads them anew.
 */
#ifndef RPKI_HTTPD_INSTANCE_H
#define RPKI_HTTPD_INSTANCE_H

#include "httpd/config.h"

typedef struct rpki_instance {
    rpki_config_t config; /* the directory's real path, and the settings that its hosts share */
    server_rec *server;   /* the first of those hosts, whose log hears of upkeep */
    rpki_ca_t *ca;
    rpki_door_t door; /* to its signer; the parent keeps both ends, for the next one */
    struct rpki_instance *next;
} rpki_instance_t;

/* While httpd is still root: checks each directory. */
bool rpki_instances_load(server_rec *main_server, apr_pool_t *pool, apr_pool_t *scratch,
                         rpki_error_t *error);

/* In the parent, before it forks anything. They are closed with the pool. */
bool rpki_instances_make_doors(apr_pool_t *pool, rpki_error_t *error);

/* In a signer, which would never see its callers go if it held a door of theirs. */
void rpki_instances_keep_only_door(const rpki_instance_t *own);

/* In each process that uses the CAs. */
void rpki_instances_attach(apr_pool_t *pool);

/* The head of the list, or NULL if no host has an RPKIDirectory. */
rpki_instance_t *rpki_instances(void);

/* The one for a request's virtual host. If there is none, says so in the log. */
const rpki_instance_t *rpki_request_instance(const request_rec *request);

#endif
