#include "ca/registry/out_of_band.h"

#include "ca/issuing/holding.h"
#include "ca/state/transaction.h"

typedef struct {
    const char *child;
    const char *class_name;
    const rpki_certificate_request_t *request;
    const rpki_requested_t *requested;
    rpki_certificate_element_t *issued;
    const rpki_key_id_t *key_id;
    const char *reason;
} operator_request_t;

static bool load_account(const rpki_tx_t *tx, const operator_request_t *asked,
                         rpki_account_t *account)
{
    if (!rpki_require_child(tx, asked->child, &account->child) ||
        !rpki_require_class(tx, asked->class_name, &account->class))
        return false;
    rpki_account_load_holding(tx, account);
    return true;
}

static bool issue_certificate(const rpki_tx_t *tx, void *context)
{
    const operator_request_t *asked = context;
    rpki_account_t account;
    if (!load_account(tx, asked, &account))
        return false;
    if (account.child.suspended)
        return rpki_fail(tx->error, "%s is suspended: run `rpki-ca child resume` first",
                         asked->child);
    return rpki_holding_issue(tx, &account, asked->request, asked->requested, asked->issued);
}

bool rpki_out_of_band_issue(rpki_ca_t *ca, const char *child, const char *class_name,
                            const rpki_certificate_request_t *request,
                            const rpki_requested_t *requested, rpki_certificate_element_t *issued,
                            apr_pool_t *pool, rpki_error_t *error)
{
    operator_request_t asked = {child, class_name, .request = request, .requested = requested,
                                .issued = issued};
    return rpki_transact(ca, issue_certificate, &asked, pool, error);
}

static bool revoke_key(const rpki_tx_t *tx, void *context)
{
    const operator_request_t *asked = context;
    rpki_account_t account;
    return load_account(tx, asked, &account) &&
           rpki_holding_revoke(tx, &account, asked->key_id, asked->reason);
}

bool rpki_out_of_band_revoke(rpki_ca_t *ca, const char *child, const char *class_name,
                             const rpki_key_id_t *key_id, const char *reason, apr_pool_t *pool,
                             rpki_error_t *error)
{
    operator_request_t asked = {child, class_name, .key_id = key_id,
                                .reason = reason ? reason : "requested"};
    return rpki_transact(ca, revoke_key, &asked, pool, error);
}
