#include "lib/objects/ghostbusters.h"

#include <string.h>
#include <strings.h>

#include <apr_strings.h>

typedef enum {
    FRAME,
    NAME,
    ORGANIZATION,
    CONTACT,
    FORBIDDEN
} purpose_t;

/* RFC 6493 section 5 */
static const struct {
    const char *name;
    purpose_t purpose;
} properties[] = {{"BEGIN", FRAME}, {"VERSION", FRAME}, {"FN", NAME},       {"ORG", ORGANIZATION},
                  {"ADR", CONTACT}, {"TEL", CONTACT},   {"EMAIL", CONTACT}, {"END", FRAME}};

static purpose_t purpose_of(const char *line)
{
    size_t length = strcspn(line, ";:");

    for (size_t i = 0; i < RPKI_COUNT(properties); i++) {
        if (strlen(properties[i].name) == length &&
            strncasecmp(line, properties[i].name, length) == 0)
            return properties[i].purpose;
    }
    return FORBIDDEN;
}

const char *rpki_ghostbusters_decode(rpki_bytes_t content, rpki_findings_t *findings)
{
    const char *vcard = apr_pstrmemdup(findings->pool, (const char *)content.data, content.size);
    unsigned seen[FORBIDDEN + 1] = {0};
    char *rest = NULL;
    const char *first = apr_strtok(apr_pstrdup(findings->pool, vcard), "\r\n", &rest);
    const char *second = first ? apr_strtok(NULL, "\r\n", &rest) : NULL;
    const char *last = second;

    if (strlen(vcard) != content.size || !second || strcasecmp(first, "BEGIN:VCARD") != 0 ||
        strcasecmp(second, "VERSION:4.0") != 0) {
        rpki_breach(findings, RPKI_RULE_GHOSTBUSTERS_VCARD, "the content is not a vCard 4.0");
        return vcard;
    }
    for (const char *line; (line = apr_strtok(NULL, "\r\n", &rest)); last = line) {
        if (line[0] == ' ' || line[0] == '\t') /* the rest of a folded line */
            continue;

        purpose_t purpose = purpose_of(line);
        seen[purpose]++;
        if (purpose == FORBIDDEN)
            rpki_breach(findings, RPKI_RULE_GHOSTBUSTERS_VCARD,
                        "the property in \"%.60s\" is not in the profile", line);
    }
    if (seen[FRAME] != 1 || strcasecmp(last, "END:VCARD") != 0)
        rpki_breach(findings, RPKI_RULE_GHOSTBUSTERS_VCARD, "the content is not one whole vCard");
    if (!seen[NAME])
        rpki_breach(findings, RPKI_RULE_GHOSTBUSTERS_VCARD, "the vCard has no FN");
    if (!seen[CONTACT])
        rpki_breach(findings, RPKI_RULE_GHOSTBUSTERS_VCARD, "the vCard has no ADR, TEL or EMAIL");
    return vcard;
}
