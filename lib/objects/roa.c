#include "lib/objects/roa.h"

#include "lib/objects/signed_object.h"
#include "lib/resources/resources_der.h"
#include "lib/resources/resources_text.h"

bool rpki_is_ipv4_mapped(rpki_family_t family, rpki_range_t prefix)
{
    return family == RPKI_IPV6 && prefix.min.high == 0 && prefix.min.low >> 32 == 0xffff;
}

/* RFC 9582 section 4.3.2 */
static rpki_roa_prefix_t read_prefix(rpki_der_t *addresses, rpki_family_t family)
{
    rpki_der_t fields = rpki_der_enter(addresses, RPKI_DER_SEQUENCE, "ROAIPAddress");
    char text[RPKI_RANGE_TEXT_SIZE];
    unsigned length;
    rpki_range_t range = rpki_resources_read_prefix(&fields, family, &length);
    uint32_t max_length = rpki_der_more(&fields) ? rpki_der_uint32(&fields, "maxLength") : length;
    rpki_roa_prefix_t prefix = {range, family, (uint8_t)length, (uint8_t)max_length};

    rpki_der_finish(&fields, "maxLength");
    if (rpki_is_ipv4_mapped(family, range))
        rpki_breach(fields.findings, RPKI_RULE_ROA_MAPPED_ADDRESS, "%s is an IPv4-mapped prefix",
                    rpki_range_print(family, range, text));
    if (max_length < length || max_length > rpki_family_bits(family))
        rpki_breach(fields.findings, RPKI_RULE_ROA_MAX_LENGTH, "%s has the maxLength %u",
                    rpki_range_print(family, range, text), max_length);
    return prefix;
}

/* RFC 9582 section 4.3.1. Leaves a reader of each family's addresses, and counts them all. */
static size_t read_families(rpki_der_t *blocks, rpki_der_t addresses[RPKI_FAMILY_COUNT])
{
    rpki_findings_t *findings = blocks->findings;
    rpki_family_t family;
    size_t total = 0;

    if (!rpki_der_more(blocks))
        rpki_breach(findings, RPKI_RULE_ROA_FAMILY, "there is no address family");
    while (rpki_der_more(blocks)) {
        rpki_der_t block = rpki_der_enter(blocks, RPKI_DER_SEQUENCE, "ROAIPAddressFamily");

        if (!rpki_resources_read_family(&block, RPKI_RULE_ROA_FAMILY, &family))
            continue;
        if (addresses[family].rest.data) {
            rpki_breach(findings, RPKI_RULE_ROA_FAMILY, "%s appears twice",
                        rpki_family_name(family));
            continue;
        }
        addresses[family] = rpki_der_enter_last(&block, RPKI_DER_SEQUENCE, "addresses");

        size_t count = rpki_der_count(&addresses[family], RPKI_MAX_SET_ITEMS, "addresses");
        if (count == 0)
            rpki_breach(findings, RPKI_RULE_ROA_FAMILY, "%s has no prefix",
                        rpki_family_name(family));
        total += count;
    }
    return total;
}

bool rpki_roa_decode(rpki_bytes_t content, rpki_roa_t *roa, rpki_findings_t *findings)
{
    rpki_der_t input = rpki_der_open(content, RPKI_RULE_ROA_SYNTAX, findings);
    rpki_der_t fields = rpki_der_enter_last(&input, RPKI_DER_SEQUENCE, "RouteOriginAttestation");
    rpki_der_t addresses[RPKI_FAMILY_COUNT] = {0};

    rpki_content_read_default_version(&fields, RPKI_RULE_ROA_VERSION);
    *roa = (rpki_roa_t){.asn = rpki_der_uint32(&fields, "asID")};

    rpki_der_t blocks = rpki_der_enter_last(&fields, RPKI_DER_SEQUENCE, "ipAddrBlocks");
    size_t count = read_families(&blocks, addresses);
    roa->prefixes = apr_palloc(findings->pool, count * sizeof *roa->prefixes);
    for (rpki_family_t family = RPKI_IPV4; family <= RPKI_IPV6; family++) {
        while (rpki_der_more(&addresses[family]))
            roa->prefixes[roa->prefix_count++] = read_prefix(&addresses[family], family);
    }
    return !findings->undecodable;
}

void rpki_roa_inspect(const rpki_roa_t *roa, const rpki_certificate_t *certificate,
                      rpki_findings_t *findings)
{
    const rpki_set_t *held = certificate->resources.sets;
    char text[RPKI_RANGE_TEXT_SIZE];

    if (held[RPKI_IPV4].inherit || held[RPKI_IPV6].inherit)
        rpki_breach(findings, RPKI_RULE_ROA_INHERIT, "the certificate inherits IP resources");
    for (size_t i = 0; i < roa->prefix_count; i++) {
        const rpki_roa_prefix_t *prefix = &roa->prefixes[i];

        if (!held[prefix->family].inherit &&
            !rpki_set_contains(held[prefix->family], prefix->range))
            rpki_breach(findings, RPKI_RULE_ROA_OVERCLAIM,
                        "the ROA's certificate does not hold all of %s",
                        rpki_range_print(prefix->family, prefix->range, text));
    }
    if (certificate->has[RPKI_EXTENSION_AS])
        rpki_breach(findings, RPKI_RULE_ROA_AS_RESOURCES, "the certificate has AS resources");
}
