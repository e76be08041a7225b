#include "validator/anchor/parse.h"

#include <string.h>
#include <strings.h>

#include <apr_strings.h>
#include <openssl/err.h>

#include "lib/base/openssl.h"
#include "lib/base/saved_file.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/resources/resources_text.h"

typedef struct {
    char *rest;
    unsigned number;
} lines_t;

/* Skips blank lines, comments, and the armour that openssl puts around a public key. */
static char *next_line(lines_t *lines)
{
    while (lines->rest) {
        char *line = rpki_trim(strsep(&lines->rest, "\n"));
        lines->number++;
        if (*line && *line != '#' && strncmp(line, "-----", 5) != 0)
            return line;
    }
    return NULL;
}

static bool is_certificate(rpki_bytes_t file)
{
    static const char armour[] = "-----BEGIN CERTIFICATE";
    /* No text starts with these two bytes: 0x80 and above cannot follow "0" in UTF-8. */
    return (file.size >= 2 && file.data[0] == 0x30 && file.data[1] >= 0x80) ||
           (file.size > 0 && memmem(file.data, file.size, armour, sizeof armour - 1));
}

static bool check_rsync_uri(const char *uri, apr_pool_t *pool, rpki_error_t *error)
{
    const char *fault = rpki_rsync_uri_fault(rpki_bytes_from_text(uri));
    return !fault || rpki_fail(error, "the URI %s %s", rpki_printable(uri, pool), fault);
}

static bool parse_key(const char *text, rpki_anchor_t *anchor, apr_pool_t *pool,
                      rpki_error_t *error)
{
    if (!rpki_base64_decode(text, &anchor->public_key, pool))
        return rpki_fail(error, "the key is not base64: is it cut short?");
    X509_PUBKEY *key = rpki_openssl_decode(anchor->public_key, ASN1_ITEM_rptr(X509_PUBKEY), pool);
    bool usable = key && X509_PUBKEY_get0(key);
    ERR_clear_error();
    return usable ||
           rpki_fail(error, "the key is not a SubjectPublicKeyInfo (RFC 8630 section 2.2): "
                            "is it cut short?");
}

static bool add_uri(const char *uri, rpki_anchor_t *anchor, apr_pool_t *pool, rpki_error_t *error)
{
    if (rpki_uri_is_rsync(rpki_bytes_from_text(uri))) {
        if (!check_rsync_uri(uri, pool, error))
            return false;
    } else if (strncasecmp(uri, "https://", 8) != 0) {
        return rpki_fail(error, "'%s' is neither an rsync nor an https URI",
                         rpki_printable(uri, pool));
    }
    if (uri[strlen(uri) - 1] == '/')
        return rpki_fail(error, "%s names a directory, not a certificate (RFC 8630 section 2.3)",
                         rpki_printable(uri, pool));
    if (anchor->uri_count == RPKI_MAX_ANCHOR_URIS)
        return rpki_fail(error, "more than %d URIs", RPKI_MAX_ANCHOR_URIS);
    anchor->uris[anchor->uri_count++] = uri;
    return true;
}

bool rpki_anchor_parse_locator(rpki_bytes_t file, rpki_anchor_t *anchor, apr_pool_t *pool,
                               rpki_error_t *error)
{
    if (is_certificate(file))
        return rpki_fail(error, "this is a certificate, not a TAL: give it with --ta");
    lines_t lines = {0};
    if (!rpki_text_decode(file, &lines.rest, pool, error))
        return false;

    anchor->form = RPKI_ANCHOR_LOCATOR;
    rpki_buffer_t key = {.pool = pool};
    for (char *line; (line = next_line(&lines));) {
        if (anchor->uri_count > 0 && !strchr(line, ':'))
            rpki_buffer_add_text(&key, line);
        else if (!add_uri(line, anchor, pool, error))
            return rpki_fail_within(error, "line %u", lines.number);
    }
    if (anchor->uri_count == 0)
        return rpki_fail(error, "the TAL has no URI (RFC 8630 section 2.2)");
    if (key.size == 0)
        return rpki_fail(error, "the TAL has no key after its URIs (RFC 8630 section 2.2)");
    return parse_key(rpki_buffer_text(&key), anchor, pool, error);
}

static bool add_name_attribute(X509_NAME *name, char *attribute, apr_pool_t *pool,
                               rpki_error_t *error)
{
    const char *type = rpki_trim(strsep(&attribute, "="));
    const uint8_t *value = (const uint8_t *)(attribute ? rpki_trim(attribute) : "");
    int encoding = ASN1_PRINTABLE_type(value, -1) == V_ASN1_PRINTABLESTRING ? V_ASN1_PRINTABLESTRING
                                                                            : V_ASN1_UTF8STRING;
    if (*value && X509_NAME_add_entry_by_txt(name, type, encoding, value, -1, -1, 0))
        return true;
    ERR_clear_error();
    return rpki_fail(error, "cannot read the part '%s': write, for example, CN=example",
                     rpki_printable(type, pool));
}

/* Text cannot say how each string is encoded, so the name may also be its DER in hex. */
static bool parse_name(const char *text, rpki_anchor_t *anchor, apr_pool_t *pool,
                       rpki_error_t *error)
{
    if (rpki_hex_decode(text, &anchor->subject, pool) &&
        rpki_openssl_decode(anchor->subject, ASN1_ITEM_rptr(X509_NAME), pool))
        return true;

    X509_NAME *name = rpki_own_X509_NAME(pool, X509_NAME_new());
    for (char *rest = apr_pstrdup(pool, text); rest;) {
        if (!add_name_attribute(name, strsep(&rest, ","), pool, error))
            return false;
    }
    anchor->subject = rpki_openssl_encode(name, ASN1_ITEM_rptr(X509_NAME), pool);
    return anchor->subject.data || rpki_fail_openssl(error, "cannot encode the name");
}

static bool parse_repository(const char *text, rpki_anchor_t *anchor, apr_pool_t *pool,
                             rpki_error_t *error)
{
    bool has_slash = *text && text[strlen(text) - 1] == '/';
    anchor->repository = has_slash ? text : rpki_format(pool, "%s/", text);
    return check_rsync_uri(anchor->repository, pool, error);
}

static bool parse_manifest(const char *text, rpki_anchor_t *anchor, apr_pool_t *pool,
                           rpki_error_t *error)
{
    anchor->manifest = text;
    return check_rsync_uri(text, pool, error);
}

static const struct {
    const char *name;
    bool (*parse)(const char *, rpki_anchor_t *, apr_pool_t *, rpki_error_t *);
    rpki_family_t family; /* of the resource set that a field without `parse` holds */
    bool required;
} fields[] = {
    {"name", parse_name, .required = true},
    {"key", parse_key, .required = true},
    {"as", .family = RPKI_AS},
    {"ipv4", .family = RPKI_IPV4},
    {"ipv6", .family = RPKI_IPV6},
    {"repository", parse_repository, .required = true},
    {"manifest", parse_manifest, .required = false},
};

/* The buffer of the field that the line starts, with `line` moved on to the value; or NULL. */
static rpki_buffer_t *start_field(char **line, rpki_buffer_t *values)
{
    for (size_t i = 0; i < RPKI_COUNT(fields); i++) {
        size_t length = strlen(fields[i].name);
        if (strncasecmp(*line, fields[i].name, length) == 0 && (*line)[length] == ':') {
            *line = rpki_trim(*line + length + 1);
            return &values[i];
        }
    }
    return NULL;
}

static bool collect_fields(lines_t *lines, rpki_buffer_t *values, apr_pool_t *pool,
                           rpki_error_t *error)
{
    rpki_buffer_t *value = NULL;
    for (char *line; (line = next_line(lines));) {
        rpki_buffer_t *started = start_field(&line, values);
        if (started && started->pool)
            return rpki_fail(error, "line %u: '%s' is given twice", lines->number,
                             fields[started - values].name);
        if (started) {
            value = started;
            value->pool = pool;
        } else if (!value && strstr(line, "://")) {
            return rpki_fail(error, "this is a TAL, not a certificate: give it with --tal");
        } else if (!value) {
            break;
        } else if (strstr(line, ": ")) {
            return rpki_fail(error,
                             "line %u: unknown field; there are name, key, as, ipv4, ipv6, "
                             "repository and manifest",
                             lines->number);
        } else if (value->size > 0) {
            /* Keeps the two halves of a list with no comma from reading as one number. */
            rpki_buffer_add_text(value, " ");
        }
        rpki_buffer_add_text(value, line);
    }
    return value || rpki_fail(error, "neither a certificate nor trust anchor information");
}

static bool parse_information(lines_t *lines, rpki_anchor_t *anchor, apr_pool_t *pool,
                              rpki_error_t *error)
{
    rpki_buffer_t values[RPKI_COUNT(fields)] = {0};
    if (!collect_fields(lines, values, pool, error))
        return false;

    anchor->form = RPKI_ANCHOR_INFORMATION;
    for (size_t i = 0; i < RPKI_COUNT(fields); i++) {
        if (values[i].size == 0 && fields[i].required)
            return rpki_fail(error, "the trust anchor information has no '%s'", fields[i].name);
        if (values[i].size == 0)
            continue;
        const char *text = rpki_buffer_text(&values[i]);
        rpki_set_t *set = &anchor->resources.sets[fields[i].family];
        if (!(fields[i].parse ? fields[i].parse(text, anchor, pool, error)
                              : rpki_set_parse(fields[i].family, text, set, pool, error)))
            return rpki_fail_within(error, "%s", fields[i].name);
    }
    if (rpki_resources_inherit(&anchor->resources) || rpki_resources_empty(&anchor->resources))
        return rpki_fail(error, "a trust anchor must list its resources under as, ipv4 or ipv6, "
                                "and cannot inherit (draft-10 section 6.1)");
    return true;
}

bool rpki_anchor_parse_file(rpki_bytes_t file, rpki_anchor_t *anchor, apr_pool_t *pool,
                            rpki_error_t *error)
{
    if (!is_certificate(file)) {
        lines_t lines = {0};
        if (!rpki_text_decode(file, &lines.rest, pool, error))
            return false;
        /* PEM that was saved as UTF-16 shows only now. */
        if (!is_certificate(rpki_bytes_from_text(lines.rest)))
            return parse_information(&lines, anchor, pool, error);
    }
    anchor->form = RPKI_ANCHOR_CERTIFICATE;
    return rpki_der_or_pem(file, &anchor->certificate, pool, error);
}
