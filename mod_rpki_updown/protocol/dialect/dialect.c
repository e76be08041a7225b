#include "protocol/dialect/dialect.h"

#include <string.h>
#include <strings.h>

static const rpki_dialect_rules_t dialects[RPKI_DIALECT_COUNT] = {
    [RPKI_DIALECT_RFC6492] =
        {
            .name = "rfc6492",
            .media_type = "application/rpki-updown",
            .cms_reference = "RFC 6492 section 3.1.2",
            .schema_reference = "RFC 6492 section 3.7",
            .has_cms_profile = true,
            .needs_crl = true,
            .compares_signing_time = true,
            .bad_version_is_400 = true,
            .has_notafter = true,
            .has_key_in_use_status = true,
            .has_second_description = true,
            .min_name_length = 1,
            .min_ski_length = 27,
        },
    [RPKI_DIALECT_2007] =
        {
            .name = "2007",
            .media_type = "application/x-rpki",
            .cms_reference = "updown-2007 section 3.1",
            .schema_reference = "updown-2007 section 4",
            .upper_case_ipv6 = true,
            .any_request_digest = true,
        },
};

const rpki_dialect_rules_t *rpki_dialect_rules(rpki_dialect_t dialect)
{
    return &dialects[dialect];
}

bool rpki_dialect_from_name(const char *name, rpki_dialect_t *dialect)
{
    for (rpki_dialect_t each = 0; each < RPKI_DIALECT_COUNT; each++) {
        if (strcasecmp(name, dialects[each].name) == 0) {
            *dialect = each;
            return true;
        }
    }
    return false;
}

bool rpki_is_media_type(const char *content_type, const char *media_type)
{
    if (!content_type)
        return false;
    const char *start = content_type + strspn(content_type, " \t");
    size_t length = strlen(media_type);
    if (strncasecmp(start, media_type, length) != 0)
        return false;
    char next = start[length + strspn(start + length, " \t")];
    return next == '\0' || next == ';';
}

bool rpki_dialect_from_media_type(const char *content_type, rpki_dialect_t *dialect)
{
    for (rpki_dialect_t each = 0; each < RPKI_DIALECT_COUNT; each++) {
        if (rpki_is_media_type(content_type, dialects[each].media_type)) {
            *dialect = each;
            return true;
        }
    }
    return false;
}
