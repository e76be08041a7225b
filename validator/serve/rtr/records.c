#include "validator/serve/rtr/records.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/pool.h"
#include "validator/serve/rtr/pdu.h"

enum {
    ANNOUNCE = 1,

    PREFIX_FLAGS = 8,
    PREFIX_LENGTH = 9,
    PREFIX_MAX_LENGTH = 10,
    PREFIX_ADDRESS = 12,
    IPV4_PDU_SIZE = 20,
    IPV6_PDU_SIZE = 32,

    HEADER_FLAGS = 2, /* of router keys and ASPAs */
    KEY_ASN = RPKI_RTR_HEADER_SIZE + sizeof(rpki_key_id_t),
    KEY_INFO = KEY_ASN + 4,
    KEY_PDU_SIZE = KEY_INFO + RPKI_ROUTER_KEY_SIZE,
    ASPA_PROVIDERS = RPKI_RTR_HEADER_SIZE + 4
};

static rpki_records_t *resize(rpki_records_t *records, size_t size)
{
    records = realloc(records, sizeof *records + size);
    if (!records)
        rpki_out_of_memory(APR_ENOMEM);
    records->references = 1;
    records->readers = 0;
    records->size = size;
    return records;
}

static rpki_records_t *cut_at(rpki_records_t *records, const uint8_t *end)
{
    return resize(records, (size_t)(end - records->data));
}

rpki_records_t *rpki_records_hold(rpki_records_t *records)
{
    records->references++;
    return records;
}

void rpki_records_release(rpki_records_t *records)
{
    if (records && --records->references == 0)
        free(records);
}

static bool is_prefix(const uint8_t *pdu)
{
    return pdu[1] == RPKI_RTR_IPV4_PREFIX || pdu[1] == RPKI_RTR_IPV6_PREFIX;
}

static size_t flags_at(const uint8_t *pdu)
{
    return is_prefix(pdu) ? PREFIX_FLAGS : HEADER_FLAGS;
}

/* Section 11.2.1: the higher address first, then maximum length, length and AS number. */
static int compare_prefixes(const void *left, const void *right)
{
    const uint8_t *a = left, *b = right;
    size_t asn = rpki_rtr_length(a) - 4;
    int order = memcmp(b + PREFIX_ADDRESS, a + PREFIX_ADDRESS, asn - PREFIX_ADDRESS);

    if (order == 0)
        order = b[PREFIX_MAX_LENGTH] - a[PREFIX_MAX_LENGTH];
    if (order == 0)
        order = b[PREFIX_LENGTH] - a[PREFIX_LENGTH];
    return order != 0 ? order : memcmp(b + asn, a + asn, 4);
}

/* Section 11.2.2. All our keys have one length. */
static int compare_keys(const void *left, const void *right)
{
    const uint8_t *a = left, *b = right;
    int order = memcmp(a + RPKI_RTR_HEADER_SIZE, b + RPKI_RTR_HEADER_SIZE, sizeof(rpki_key_id_t));

    if (order == 0)
        order = memcmp(a + KEY_INFO, b + KEY_INFO, RPKI_ROUTER_KEY_SIZE);
    return order != 0 ? order : memcmp(a + KEY_ASN, b + KEY_ASN, 4);
}

static int compare_customers(const uint8_t *a, const uint8_t *b)
{
    return memcmp(a + RPKI_RTR_HEADER_SIZE, b + RPKI_RTR_HEADER_SIZE, 4);
}

static int compare(const uint8_t *a, const uint8_t *b)
{
    if (a[1] != b[1])
        return a[1] - b[1];
    if (is_prefix(a))
        return compare_prefixes(a, b);
    if (a[1] == RPKI_RTR_ROUTER_KEY)
        return compare_keys(a, b);

    int order = compare_customers(a, b);
    if (order == 0 && rpki_rtr_length(a) != rpki_rtr_length(b))
        return rpki_rtr_length(a) < rpki_rtr_length(b) ? -1 : 1;
    return order != 0 ? order
                      : memcmp(a + ASPA_PROVIDERS, b + ASPA_PROVIDERS,
                               rpki_rtr_length(a) - ASPA_PROVIDERS);
}

/* Backwards, the payloads are in order but for those of one address. */
static uint8_t *put_prefixes(uint8_t *at, const rpki_payload_list_t *list, rpki_family_t family)
{
    const rpki_vrp_t *vrps = list->items;
    size_t size = family == RPKI_IPV4 ? IPV4_PDU_SIZE : IPV6_PDU_SIZE;
    size_t same_address = 0;

    for (size_t i = list->count; i-- > 0;) {
        if (vrps[i].family != family)
            continue;
        rpki_rtr_put_header(at, RPKI_RTR_LATEST_VERSION,
                            family == RPKI_IPV4 ? RPKI_RTR_IPV4_PREFIX : RPKI_RTR_IPV6_PREFIX, 0,
                            size);
        rpki_rtr_put(at + PREFIX_FLAGS,
                     (uint32_t)(ANNOUNCE << 24 | vrps[i].length << 16 | vrps[i].max_length << 8));
        rpki_number_to_bytes(family, vrps[i].address, at + PREFIX_ADDRESS);
        at = rpki_rtr_put(at + size - 4, vrps[i].asn);
        same_address++;
        if (i > 0 && vrps[i - 1].family == family &&
            rpki_number_compare(vrps[i - 1].address, vrps[i].address) == 0)
            continue;
        if (same_address > 1)
            qsort(at - same_address * size, same_address, size, compare_prefixes);
        same_address = 0;
    }
    return at;
}

static uint8_t *put_keys(uint8_t *start, const rpki_payload_list_t *list)
{
    const rpki_router_key_t *keys = list->items;
    uint8_t *at = start;

    for (size_t i = 0; i < list->count; i++) {
        at = rpki_rtr_put_header(at, RPKI_RTR_LATEST_VERSION, RPKI_RTR_ROUTER_KEY, ANNOUNCE << 8,
                                 KEY_PDU_SIZE);
        at = mempcpy(at, keys[i].key_id.bytes, sizeof keys[i].key_id.bytes);
        at = rpki_rtr_put(at, keys[i].asn);
        at = mempcpy(at, keys[i].public_key, sizeof keys[i].public_key);
    }
    qsort(start, list->count, KEY_PDU_SIZE, compare_keys);
    return at;
}

static uint8_t *put_aspas(uint8_t *at, const rpki_payloads_t *payloads)
{
    rpki_merged_aspa_t aspa;

    for (size_t index = 0; rpki_payloads_next_aspa(payloads, &index, &aspa);) {
        size_t size = ASPA_PROVIDERS + 4 * aspa.count;

        /* Part of a list would make the routes through the other providers look like leaks. */
        if (aspa.count > RPKI_RTR_MAX_PROVIDERS)
            continue;
        at = rpki_rtr_put_header(at, RPKI_RTR_LATEST_VERSION, RPKI_RTR_ASPA, ANNOUNCE << 8, size);
        at = rpki_rtr_put(at, aspa.providers->customer);
        for (size_t i = 0; i < aspa.count; i++)
            at = rpki_rtr_put(at, aspa.providers[i].provider);
    }
    return at;
}

rpki_records_t *rpki_records_encode(const rpki_payloads_t *payloads)
{
    const rpki_payload_list_t *lists = payloads->lists;
    rpki_records_t *records = resize(NULL, lists[RPKI_VRPS].count * IPV6_PDU_SIZE +
                                               lists[RPKI_ROUTER_KEYS].count * KEY_PDU_SIZE +
                                               lists[RPKI_PROVIDERS].count * (ASPA_PROVIDERS + 4));
    uint8_t *at = put_prefixes(records->data, &lists[RPKI_VRPS], RPKI_IPV4);

    at = put_prefixes(at, &lists[RPKI_VRPS], RPKI_IPV6);
    at = put_keys(at, &lists[RPKI_ROUTER_KEYS]);
    return cut_at(records, put_aspas(at, payloads));
}

/* The PDUs that are in only one of the two lists. */
static rpki_records_t *merge(const rpki_records_t *first, const rpki_records_t *second,
                             bool withdraw_first)
{
    rpki_records_t *merged = resize(NULL, first->size + second->size);
    const uint8_t *a = first->data, *a_end = a + first->size;
    const uint8_t *b = second->data, *b_end = b + second->size;
    uint8_t *at = merged->data;

    while (a < a_end || b < b_end) {
        int order = a == a_end ? 1 : b == b_end ? -1 : compare(a, b);

        if (order != 0) {
            const uint8_t *pdu = order < 0 ? a : b;

            memcpy(at, pdu, rpki_rtr_length(pdu));
            if (order < 0 && withdraw_first)
                at[flags_at(pdu)] = 0;
            at += rpki_rtr_length(pdu);
        }
        if (order <= 0)
            a += rpki_rtr_length(a);
        if (order >= 0)
            b += rpki_rtr_length(b);
    }
    return cut_at(merged, at);
}

rpki_records_t *rpki_records_difference(const rpki_records_t *before, const rpki_records_t *after)
{
    return merge(before, after, true);
}

rpki_records_t *rpki_records_combine(const rpki_records_t *earlier, const rpki_records_t *later)
{
    return merge(earlier, later, false);
}

static uint8_t *put_copy(uint8_t *at, const uint8_t *pdu, unsigned version)
{
    uint8_t *end = mempcpy(at, pdu, rpki_rtr_length(pdu));

    at[0] = (uint8_t)version;
    return end;
}

/* Section 5.12: an announcement replaces an ASPA, and a withdrawal has no providers. */
static uint8_t *put_aspa_withdrawals(uint8_t *at, const uint8_t *start, const uint8_t *end)
{
    for (const uint8_t *pdu = start, *next; pdu < end; pdu = next) {
        next = pdu + rpki_rtr_length(pdu);
        if (next < end && compare_customers(pdu, next) == 0) {
            next += rpki_rtr_length(next);
        } else if (pdu[HEADER_FLAGS] != ANNOUNCE) {
            at = rpki_rtr_put_header(at, pdu[0], RPKI_RTR_ASPA, 0, ASPA_PROVIDERS);
            at = mempcpy(at, pdu + RPKI_RTR_HEADER_SIZE, 4);
        }
    }
    return at;
}

/* Of the PDUs of one type. Prefixes are withdrawn in the reverse of their order. */
static uint8_t *put_withdrawals(uint8_t *at, const uint8_t *start, const uint8_t *end,
                                unsigned version)
{
    size_t size = rpki_rtr_length(start);

    if (start[1] == RPKI_RTR_ASPA)
        return put_aspa_withdrawals(at, start, end);
    for (size_t offset = 0; start + offset < end; offset += size) {
        const uint8_t *pdu = is_prefix(start) ? end - size - offset : start + offset;

        if (pdu[flags_at(pdu)] != ANNOUNCE)
            at = put_copy(at, pdu, version);
    }
    return at;
}

rpki_records_t *rpki_records_for_router(const rpki_records_t *records, unsigned version)
{
    rpki_records_t *sent = resize(NULL, records->size);
    const uint8_t *pdu = records->data, *end = pdu + records->size;
    uint8_t *at = sent->data;

    while (pdu < end && rpki_rtr_first_version(pdu[1]) <= version) {
        const uint8_t *start = pdu;

        for (; pdu < end && pdu[1] == start[1]; pdu += rpki_rtr_length(pdu)) {
            if (pdu[flags_at(pdu)] == ANNOUNCE)
                at = put_copy(at, pdu, version);
        }
        at = put_withdrawals(at, start, pdu, version);
    }
    return cut_at(sent, at);
}
