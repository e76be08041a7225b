/* What --payloads and --routes say that it would cost to take resources from children. */
#ifndef RPKI_CLI_CHILD_LOSSES_H
#define RPKI_CLI_CHILD_LOSSES_H

#include "ca/registry/allocations.h"
#include "cli/routes/route_changes.h"

/* For the help of the commands that take resources away. */
#define RPKI_LOSS_OPTIONS "[--payloads] [--routes] [--min-peers]"
#define RPKI_LOSS_DETAILS                                                                          \
    " With --payloads, the children's ROAs and ASPAs that fall are listed, and with --routes the " \
    "routes "                                                                                      \
    "too; one that would become invalid needs --force."

/* Zeroed, it stands for a command without --payloads, and shows nothing. */
typedef struct {
    apr_array_header_t *roas;  /* of rpki_lost_payload_t */
    apr_array_header_t *aspas; /* likewise */
    rpki_route_changes_t routes;
} rpki_child_losses_t;

/* For an update that has not been applied, and for a child that is to lose all it holds. */
bool rpki_losses_of_update(const rpki_call_t *call, rpki_ca_t *ca, const rpki_routing_t *routing,
                           const rpki_allocation_update_t *update, rpki_child_losses_t *losses);
bool rpki_losses_of_child(const rpki_call_t *call, rpki_ca_t *ca, const rpki_routing_t *routing,
                          const char *handle, rpki_child_losses_t *losses);

/*
 * Prints them, unless there is --json. Fails if a route would become invalid, unless there is
 * --force or --dry-run.
 */
bool rpki_child_losses_review(const rpki_call_t *call, const rpki_child_losses_t *losses);

/* Adds the members "roas", "aspas" and "routes", as far as they are known, and returns the object.
 */
json_t *rpki_json_with_child_losses(json_t *object, const rpki_child_losses_t *losses,
                                    apr_pool_t *pool);

#endif
