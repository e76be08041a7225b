#include "ca/registry/operations.h"

#include "ca/issuing/holding.h"

/* The class element, but for its certificates. */
static rpki_class_element_t class_element(const rpki_account_t *account, apr_pool_t *pool)
{
    const rpki_class_key_t *issuer = &account->class.keys[RPKI_KEY_ACTIVE];
    return (rpki_class_element_t){
        .class_name = account->class.name,
        .cert_url = issuer->cert_url,
        .resources = rpki_entitlement(account, pool),
        .notafter = account->holding.not_after,
        .suggested_sia_head = account->child.sia_head,
        .issuer = issuer->certificate,
    };
}

/* A child that is told it holds nothing destroys its keys, so they must never be certified again.
 */
static bool holds_something(const rpki_tx_t *tx, rpki_account_t *account)
{
    rpki_resources_t entitlement = rpki_entitlement(account, tx->pool);
    if (!rpki_resources_empty(&entitlement))
        return true;
    rpki_holding_drop_keys(tx, account, "no resources are left");
    return false;
}

static void list_certificates(const rpki_tx_t *tx, const rpki_account_t *account,
                              rpki_class_element_t *element)
{
    const rpki_holding_t *holding = &account->holding;
    rpki_certificate_element_t *certificates =
        apr_palloc(tx->pool, holding->key_count * sizeof *certificates);
    for (size_t i = 0; i < holding->key_count; i++) {
        if (holding->keys[i].issued.present)
            certificates[element->certificate_count++] =
                rpki_certificate_element(tx, account, &holding->keys[i]);
    }
    element->certificates = certificates;
}

static bool answer_list(const rpki_tx_t *tx, const rpki_child_t *child, rpki_message_t *reply)
{
    apr_array_header_t *holdings =
        rpki_record_list(tx, &rpki_holding_table, rpki_under(child->handle));
    rpki_class_element_t *classes = apr_palloc(tx->pool, (size_t)holdings->nelts * sizeof *classes);
    reply->type = RPKI_MESSAGE_LIST_RESPONSE;
    reply->classes = classes;

    for (int i = 0; i < holdings->nelts; i++) {
        rpki_account_t account = rpki_account_of(tx, &APR_ARRAY_IDX(holdings, i, rpki_holding_t));
        if (!holds_something(tx, &account))
            continue;
        /* Upkeep may not have come by yet, and a child drops a key that the list leaves out. */
        if (!rpki_holding_align(tx, &account))
            return false;
        rpki_class_element_t *element = &classes[reply->class_count++];
        *element = class_element(&account, tx->pool);
        list_certificates(tx, &account, element);
    }
    return true;
}

static bool load_account(const rpki_tx_t *tx, const rpki_child_t *child, const char *class_name,
                         rpki_status_t status_if_unknown, rpki_account_t *account)
{
    *account = (rpki_account_t){.child = *child, .class.name = class_name};
    if (!rpki_load(tx, &account->class))
        return rpki_fail_code(tx->error, (int)status_if_unknown,
                              "there is no resource class \"%.100s\"; a list shows the classes",
                              class_name);
    rpki_account_load_holding(tx, account);
    return true;
}

static bool answer_issue(const rpki_tx_t *tx, const rpki_child_t *child,
                         const rpki_operation_t *operation, rpki_message_t *reply)
{
    const rpki_request_element_t *request = &operation->message->request;
    rpki_account_t account;
    if (!load_account(tx, child, request->class_name, RPKI_STATUS_NO_SUCH_CLASS, &account))
        return false;
    if (holds_something(tx, &account) && operation->request_fault) {
        *tx->error = *operation->request_fault;
        return false;
    }
    rpki_certificate_element_t *certificate = apr_palloc(tx->pool, sizeof *certificate);
    if (!rpki_holding_issue(tx, &account, &operation->request, &request->requested, certificate))
        return false;

    rpki_class_element_t *element = apr_palloc(tx->pool, sizeof *element);
    *element = class_element(&account, tx->pool);
    element->certificates = certificate;
    element->certificate_count = 1;
    reply->type = RPKI_MESSAGE_ISSUE_RESPONSE;
    reply->classes = element;
    reply->class_count = 1;
    return true;
}

static bool answer_revoke(const rpki_tx_t *tx, const rpki_child_t *child,
                          const rpki_key_element_t *key, rpki_message_t *reply)
{
    rpki_account_t account;
    reply->type = RPKI_MESSAGE_REVOKE_RESPONSE;
    reply->key = *key;
    return load_account(tx, child, key->class_name, RPKI_STATUS_REVOKE_NO_SUCH_CLASS, &account) &&
           rpki_holding_revoke(tx, &account, &key->key_id, "requested");
}

bool rpki_operate(const rpki_tx_t *tx, const rpki_child_t *child, const rpki_operation_t *operation,
                  rpki_message_t *reply)
{
    *reply = (rpki_message_t){0};
    if (child->suspended)
        return rpki_fail_code(tx->error, RPKI_STATUS_INTERNAL_ERROR,
                              "%s is suspended; keep your keys, and contact the registry",
                              child->handle);
    switch (operation->message->type) {
    case RPKI_MESSAGE_ISSUE:
        return answer_issue(tx, child, operation, reply);
    case RPKI_MESSAGE_REVOKE:
        return answer_revoke(tx, child, &operation->message->key, reply);
    default:
        return answer_list(tx, child, reply);
    }
}
