#include "cli/client/held_class.h"

#include <string.h>

#include "ca/keys/key_pair.h"
#include "ca/registry/classes.h"
#include "ca/registry/parents.h"
#include "ca/registry/rollover.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"
#include "lib/resources/resources_text.h"

bool rpki_held_classes(rpki_client_t *client, apr_array_header_t **classes)
{
    const rpki_call_t *call = client->call;
    apr_array_header_t *all = NULL;

    if (!rpki_class_list(client->ca, &all, call->pool, call->error))
        return false;
    *classes = apr_array_make(call->pool, all->nelts, sizeof(rpki_class_t));
    for (int i = 0; i < all->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(all, i, rpki_class_t);
        if (class->parent && strcmp(class->parent, client->parent.name) == 0 &&
            class->keys[RPKI_KEY_ACTIVE].present)
            APR_ARRAY_PUSH(*classes, rpki_class_t) = *class;
    }
    return true;
}

const rpki_class_t *rpki_held_class_named(const apr_array_header_t *classes,
                                          const char *parent_class)
{
    for (int i = 0; i < classes->nelts; i++) {
        const rpki_class_t *class = &APR_ARRAY_IDX(classes, i, rpki_class_t);
        if (strcmp(class->parent_class, parent_class) == 0)
            return class;
    }
    return NULL;
}

static bool reread(rpki_client_t *client, rpki_class_t *class, rpki_stage_t stage)
{
    const rpki_call_t *call = client->call;
    const rpki_class_key_t *key = &class->keys[stage];
    rpki_bytes_t before = key->certificate;

    if (!rpki_class_find(client->ca, class->name, class, call->pool, call->error))
        return false;
    if (before.data && rpki_bytes_equal(before, key->certificate))
        return true;
    rpki_say(call->pool, "%s certified the %s key of class %s until %s, for %s.",
             client->parent.name, rpki_stage_name(stage), class->name,
             rpki_time_format(key->not_after, call->pool),
             rpki_resources_describe(&key->resources, RPKI_SHOWN_ITEMS, call->pool));
    return true;
}

bool rpki_held_class_request(rpki_client_t *client, rpki_class_t *class, rpki_stage_t stage)
{
    return rpki_client_issue(client, class, stage) && reread(client, class, stage);
}

bool rpki_held_class_accept(rpki_client_t *client, rpki_class_t *class, rpki_stage_t stage,
                            const rpki_certificate_element_t *element)
{
    bool changed = false;

    return rpki_parent_class_certify(client->ca, class->name, element, &changed, client->call->pool,
                                     client->call->error) &&
           (!changed || reread(client, class, stage));
}

bool rpki_held_class_revoke(rpki_client_t *client, const rpki_class_t *class)
{
    /* The active key goes last, so that a failure on the way leaves the class working. */
    static const rpki_stage_t order[] = {RPKI_KEY_STAGED, RPKI_KEY_RETIRING, RPKI_KEY_ACTIVE};

    for (size_t i = 0; i < RPKI_COUNT(order); i++) {
        const rpki_class_key_t *key = &class->keys[order[i]];
        if (key->present && !rpki_client_revoke(client, class->parent_class, &key->id))
            return false;
    }
    return true;
}

bool rpki_held_class_withdraw(rpki_client_t *client, const rpki_class_t *class, const char *reason)
{
    const rpki_call_t *call = client->call;

    if (!rpki_parent_class_withdraw(client->ca, class->name, reason, call->pool, call->error))
        return false;
    rpki_say(call->pool, "Gave up class %s: %s.", class->name, reason);
    return true;
}

bool rpki_held_class_retire_key(rpki_client_t *client, const rpki_class_t *class)
{
    const rpki_call_t *call = client->call;
    const rpki_key_id_t *key = &class->keys[RPKI_KEY_RETIRING].id;

    if (!rpki_rollover_may_finish(client->ca, class->name, call->pool, call->error) ||
        (class->parent && !rpki_client_revoke(client, class->parent_class, key)) ||
        !rpki_rollover_finish(client->ca, class->name, call->pool, call->error))
        return false;
    rpki_say(call->pool, "Retired key %s of class %s.", rpki_key_id_hex(key, call->pool),
             class->name);
    return true;
}
