/*
 * One child's certificates in one class. Whoever touches them, the child, the operator or upkeep,
 * ends in the same rule: each key is certified for the allocation, within the class and its
 * request.
 */
#ifndef RPKI_CA_HOLDING_H
#define RPKI_CA_HOLDING_H

#include "ca/state/records.h"

/* How many ranges an audit entry of a certificate spells out. Allocations are recorded in full. */
enum {
    RPKI_AUDITED_RANGES = 8
};

typedef struct {
    rpki_child_t child;
    rpki_class_t class;
    rpki_holding_t holding;
} rpki_account_t;

/* Given the child and the class. False, leaving an empty holding, if there is none. */
bool rpki_account_load_holding(const rpki_tx_t *tx, rpki_account_t *account);

/* Given a holding. A missing child or class is a fault. */
rpki_account_t rpki_account_of(const rpki_tx_t *tx, const rpki_holding_t *holding);

/* The part of the allocation that the class can certify today. */
rpki_resources_t rpki_entitlement(const rpki_account_t *account, apr_pool_t *pool);

/* What one key's certificate should hold. */
rpki_resources_t rpki_key_resources(const rpki_tx_t *tx, const rpki_account_t *account,
                                    const rpki_child_key_t *key);

/* Saves it, or erases it if it has neither allocation nor key. */
void rpki_holding_save(const rpki_tx_t *tx, rpki_holding_t *holding);

/* Has upkeep align it at `due`, which may be RPKI_REVIEW_NOW. */
void rpki_holding_review(const rpki_tx_t *tx, const rpki_holding_t *holding, rpki_time_t due);

/* Renews, reissues and revokes as needed. If a signature cannot be had, does the rest and fails. */
bool rpki_holding_align(const rpki_tx_t *tx, rpki_account_t *account);

/* Revokes the certificates of all its keys, and forgets them. */
void rpki_holding_drop_keys(const rpki_tx_t *tx, rpki_account_t *account, const char *reason);

/* These two refuse with an up-down status as the error's code, having changed nothing. */
bool rpki_holding_issue(const rpki_tx_t *tx, rpki_account_t *account,
                        const rpki_certificate_request_t *request,
                        const rpki_requested_t *requested, rpki_certificate_element_t *element);
bool rpki_holding_revoke(const rpki_tx_t *tx, rpki_account_t *account, const rpki_key_id_t *key_id,
                         const char *reason);

/* How a certified key appears in a reply. */
rpki_certificate_element_t rpki_certificate_element(const rpki_tx_t *tx,
                                                    const rpki_account_t *account,
                                                    const rpki_child_key_t *key);

#endif
