#include "lib/resources/resources_der.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/resources/resources_text.h"

typedef rpki_range_t item_reader_t(rpki_der_t *items, rpki_family_t family);

static void not_canonical(rpki_der_t *der, rpki_family_t family, rpki_range_t range,
                          const char *fault)
{
    char text[RPKI_RANGE_TEXT_SIZE];

    rpki_breach(der->findings, RPKI_RULE_CERT_CANONICAL_RESOURCES, "%s%s %s",
                family == RPKI_AS ? "AS" : "", rpki_range_print(family, range, text), fault);
}

bool rpki_resources_read_family(rpki_der_t *der, rpki_rule_t rule, rpki_family_t *family)
{
    rpki_bytes_t afi = rpki_der_octets(der, "addressFamily");

    if (afi.size == 2 && afi.data[0] == 0 && (afi.data[1] == 1 || afi.data[1] == 2)) {
        *family = afi.data[1] == 1 ? RPKI_IPV4 : RPKI_IPV6;
        return true;
    }
    rpki_breach(der->findings, rule, "the address family %s %s", rpki_hex(afi, der->findings->pool),
                afi.size == 3 ? "has a SAFI" : "is neither IPv4 nor IPv6");
    return false;
}

static rpki_range_t prefix_of(rpki_der_t *der, rpki_family_t family, rpki_bits_t bits)
{
    uint8_t address[sizeof(rpki_number_t)] = {0};

    if (bits.count > rpki_family_bits(family)) {
        rpki_der_fail(der, "a prefix", "has more bits than an address of its family");
        return (rpki_range_t){0};
    }
    if (bits.count > 0)
        memcpy(address, bits.bytes.data, bits.bytes.size);
    return rpki_range_from_prefix(family, rpki_number_from_bytes(family, address),
                                  (unsigned)bits.count);
}

rpki_range_t rpki_resources_read_prefix(rpki_der_t *der, rpki_family_t family, unsigned *length)
{
    rpki_bits_t bits = rpki_der_bits(der, "a prefix");

    *length = (unsigned)bits.count;
    return prefix_of(der, family, bits);
}

static bool ends_in(rpki_bits_t bits, unsigned bit)
{
    size_t last = bits.count - 1;

    return bits.count > 0 && ((unsigned)bits.bytes.data[last / 8] >> (7 - last % 8) & 1U) == bit;
}

static bool is_forwards(rpki_der_t *der, rpki_range_t range)
{
    if (rpki_number_compare(range.min, range.max) > 0)
        rpki_undecodable(der->findings, RPKI_RULE_CERT_CANONICAL_RESOURCES,
                         "a range of resources ends before it starts");
    return !der->findings->undecodable;
}

/* RFC 3779 sections 2.2.3.7 to 2.2.3.9 */
static rpki_range_t read_address_or_range(rpki_der_t *items, rpki_family_t family)
{
    if (!rpki_der_next_is(items, RPKI_DER_SEQUENCE))
        return prefix_of(items, family, rpki_der_bits(items, "a prefix"));

    rpki_der_t ends = rpki_der_enter(items, RPKI_DER_SEQUENCE, "addressRange");
    rpki_bits_t min = rpki_der_bits(&ends, "min");
    rpki_bits_t max = rpki_der_bits(&ends, "max");
    rpki_range_t range = {prefix_of(items, family, min).min, prefix_of(items, family, max).max};
    char text[RPKI_RANGE_TEXT_SIZE];

    rpki_der_finish(&ends, "max");
    if (!is_forwards(items, range))
        return range;
    if (rpki_range_prefix_length(family, range) >= 0)
        not_canonical(items, family, range, "is a prefix, yet is encoded as a range");
    else if (ends_in(min, 0) || ends_in(max, 1))
        rpki_breach(items->findings, RPKI_RULE_CERT_RANGE_BITS,
                    "%s is encoded with needless trailing bits",
                    rpki_range_print(family, range, text));
    return range;
}

/* RFC 3779 sections 3.2.3.5 to 3.2.3.10 */
static rpki_range_t read_id_or_range(rpki_der_t *items, rpki_family_t family)
{
    rpki_range_t range = {0};

    if (!rpki_der_next_is(items, RPKI_DER_SEQUENCE)) {
        range.min.low = range.max.low = rpki_der_uint32(items, "an AS number");
        return range;
    }

    rpki_der_t ends = rpki_der_enter(items, RPKI_DER_SEQUENCE, "ASRange");
    range.min.low = rpki_der_uint32(&ends, "an AS number");
    range.max.low = rpki_der_uint32(&ends, "an AS number");
    rpki_der_finish(&ends, "max");
    if (is_forwards(items, range) && range.min.low == range.max.low)
        not_canonical(items, family, range, "is one number, yet is encoded as a range");
    return range;
}

/* An IPAddressChoice or an ASIdentifierChoice, which nothing may follow. */
static rpki_set_t read_choice(rpki_der_t *der, rpki_family_t family, item_reader_t *read_item)
{
    const char *field = family == RPKI_AS ? "asIdsOrRanges" : "addressesOrRanges";
    rpki_findings_t *findings = der->findings;

    if (rpki_der_next_is(der, RPKI_DER_NULL)) {
        rpki_der_null(der, "inherit");
        rpki_der_finish(der, "inherit");
        return (rpki_set_t){.inherit = true};
    }

    rpki_der_t items = rpki_der_enter_last(der, RPKI_DER_SEQUENCE, field);
    size_t count = rpki_der_count(&items, RPKI_MAX_SET_ITEMS, field);
    rpki_range_t *ranges = apr_palloc(findings->pool, count * sizeof *ranges);
    bool canonical = true;

    if (count == 0)
        rpki_breach(findings, RPKI_RULE_CERT_EMPTY_RESOURCES, "the %s set is empty",
                    rpki_family_name(family));
    for (size_t i = 0; i < count; i++) {
        ranges[i] = read_item(&items, family);
        if (findings->undecodable)
            return (rpki_set_t){0};
        if (i > 0 && !rpki_ranges_leave_gap(ranges[i - 1], ranges[i])) {
            not_canonical(der, family, ranges[i], "precedes, overlaps or touches the item before");
            canonical = false;
        }
    }
    return canonical ? (rpki_set_t){ranges, count, false} : rpki_set_from_ranges(ranges, count);
}

void rpki_resources_read_ip(rpki_der_t *value, rpki_resources_t *resources)
{
    rpki_der_t blocks = rpki_der_enter_last(value, RPKI_DER_SEQUENCE, "IPAddrBlocks");
    rpki_family_t previous = RPKI_AS;
    rpki_family_t family;

    if (!rpki_der_more(&blocks))
        rpki_breach(value->findings, RPKI_RULE_CERT_EMPTY_RESOURCES,
                    "the IP resources have no address family");
    while (rpki_der_more(&blocks)) {
        rpki_der_t block = rpki_der_enter(&blocks, RPKI_DER_SEQUENCE, "IPAddressFamily");

        if (!rpki_resources_read_family(&block, RPKI_RULE_CERT_IP_RESOURCES, &family))
            continue;
        if (family <= previous)
            rpki_breach(value->findings, RPKI_RULE_CERT_CANONICAL_RESOURCES,
                        "the address families are repeated or out of order");
        previous = family;
        resources->sets[family] = read_choice(&block, family, read_address_or_range);
    }
}

void rpki_resources_read_as(rpki_der_t *value, rpki_resources_t *resources)
{
    rpki_der_t fields = rpki_der_enter_last(value, RPKI_DER_SEQUENCE, "ASIdentifiers");

    if (rpki_der_next_is(&fields, RPKI_DER_CONSTRUCTED(0))) {
        rpki_der_t numbers = rpki_der_enter(&fields, RPKI_DER_CONSTRUCTED(0), "asnum");

        resources->sets[RPKI_AS] = read_choice(&numbers, RPKI_AS, read_id_or_range);
    } else {
        rpki_breach(value->findings, RPKI_RULE_CERT_EMPTY_RESOURCES,
                    "the AS resources have no AS numbers");
    }
    if (rpki_der_next_is(&fields, RPKI_DER_CONSTRUCTED(1))) {
        rpki_der_any(&fields, "rdi");
        rpki_breach(value->findings, RPKI_RULE_CERT_AS_RESOURCES,
                    "the AS resources have routing domain identifiers");
    }
    rpki_der_finish(&fields, "asnum");
}
