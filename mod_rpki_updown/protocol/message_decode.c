/* From XML to rpki_message_t, in the order of the schema (RFC 6492 section 3.7). */
#include <string.h>

#include <apr_strings.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"
#include "lib/resources/resources_text.h"
#include "protocol/message.h"
#include "protocol/schema.h"
#include "protocol/xml_shape.h"

typedef struct {
    const rpki_dialect_rules_t *rules;
    apr_pool_t *pool;
    rpki_error_t *error;
} reader_t;

#define REQUESTED_SETS "req_resource_set_as", "req_resource_set_ipv4", "req_resource_set_ipv6"

static const rpki_shape_t message_shape = {
    "message", false, {"version", "sender", "recipient", "type"}};
static const rpki_shape_t class_shape = {"class",
                                         false,
                                         {"class_name", "cert_url", "resource_set_as",
                                          "resource_set_ipv4", "resource_set_ipv6",
                                          "resource_set_notafter", "suggested_sia_head"}};
static const rpki_shape_t certificate_shape = {"certificate", true, {"cert_url", REQUESTED_SETS}};
static const rpki_shape_t issuer_shape = {"issuer", true, {NULL}};
static const rpki_shape_t request_shape = {"request", true, {"class_name", REQUESTED_SETS}};
static const rpki_shape_t key_shape = {"key", false, {"class_name", "ski"}};
static const rpki_shape_t status_shape = {"status", true, {NULL}};
static const rpki_shape_t description_shape = {"description", true, {"xml:lang"}};

#define refuse(reader, format, ...)                                                                \
    rpki_fail_code((reader)->error, RPKI_STATUS_UNRECOGNISED, format " (%s)", __VA_ARGS__,         \
                   (reader)->rules->schema_reference)

/* Gives the error that is already there another status. */
static bool fail_as(const reader_t *reader, rpki_status_t status)
{
    reader->error->code = (int)status;
    return false;
}

static bool is_element(const xmlNode *element, const rpki_shape_t *shape)
{
    return rpki_shape_names(element, RPKI_UPDOWN_NAMESPACE, shape);
}

static bool refuse_shape(const reader_t *reader)
{
    rpki_error_t fault = *reader->error;
    return refuse(reader, "%s", fault.message);
}

static bool expect_end(const reader_t *reader, const xmlNode *element)
{
    return rpki_shape_end(element, reader->error) || refuse_shape(reader);
}

/* RFC 6492 section 3.2: any element or attribute that is not understood is refused. */
static bool expect(const reader_t *reader, xmlNode *element, const rpki_shape_t *shape)
{
    return rpki_shape_check(element, RPKI_UPDOWN_NAMESPACE, shape, reader->pool, reader->error) ||
           refuse_shape(reader);
}

static bool read_token(const reader_t *reader, const xmlNode *element, const char *name,
                       size_t min_length, size_t max_length, const char **token)
{
    *token = rpki_xml_token(element, name, reader->pool);
    if (!*token)
        return refuse(reader, "<%s> lacks the attribute %s", rpki_xml_name(element), name);
    size_t length = rpki_xml_length(*token);
    if (length < min_length || length > max_length)
        return refuse(reader, "%s must have %zu to %zu characters, not %zu", name, min_length,
                      max_length, length);
    return true;
}

static bool read_class_name(const reader_t *reader, const xmlNode *element, const char **name)
{
    return read_token(reader, element, "class_name", reader->rules->min_name_length,
                      RPKI_MAX_NAME_LENGTH, name);
}

static const char *unescape_commas(const char *uri, apr_pool_t *pool)
{
    rpki_buffer_t plain = {.pool = pool};
    for (const char *comma; (comma = strcasestr(uri, "%2C")); uri = comma + strlen("%2C")) {
        rpki_buffer_add(&plain, uri, (size_t)(comma - uri));
        rpki_buffer_add_text(&plain, ",");
    }
    rpki_buffer_add_text(&plain, uri);
    return rpki_buffer_text(&plain);
}

/* RFC 6492 section 3.3.2: a list of URIs, of which at least one is rsync. */
static bool read_cert_url(const reader_t *reader, const xmlNode *element, const char **cert_url)
{
    const char *list;
    if (!read_token(reader, element, "cert_url", 0, RPKI_MAX_CERT_URL_LENGTH, &list))
        return false;

    char *rest;
    for (char *uri = apr_strtok(apr_pstrdup(reader->pool, list), ", ", &rest); uri;
         uri = apr_strtok(NULL, ", ", &rest)) {
        if (rpki_uri_is_rsync(rpki_bytes_from_text(uri))) {
            *cert_url = unescape_commas(uri, reader->pool);
            return true;
        }
    }
    return rpki_fail_code(reader->error, RPKI_STATUS_UNRECOGNISED,
                          "the cert_url of <%s> has no rsync URI (RFC 6492 section 3.3.2)",
                          rpki_xml_name(element));
}

static bool read_base64(const reader_t *reader, const xmlNode *element, rpki_bytes_t *der)
{
    if (!rpki_base64_decode(rpki_xml_text(element, reader->pool), der, reader->pool))
        return refuse(reader, "the content of <%s> is not base64", rpki_xml_name(element));
    if (der->size == 0 || der->size > RPKI_MAX_SET_LENGTH)
        return refuse(reader, "the content of <%s> is %s", rpki_xml_name(element),
                      der->size ? "too long" : "empty");
    return true;
}

static bool check_set_length(const reader_t *reader, const char *name, const char *text)
{
    return strlen(text) <= RPKI_MAX_SET_LENGTH ||
           refuse(reader, "%s is longer than %d characters", name, RPKI_MAX_SET_LENGTH);
}

static bool read_set(const reader_t *reader, rpki_family_t family, const char *name,
                     const char *text, rpki_set_t *set)
{
    if (!check_set_length(reader, name, text))
        return false;
    if (!rpki_set_parse(family, text, set, reader->pool, reader->error)) {
        rpki_fail_within(reader->error, "%s", name);
        return fail_as(reader, RPKI_STATUS_UNRECOGNISED);
    }
    return !set->inherit || refuse(reader, "%s cannot be \"inherit\"", name);
}

static bool read_requested(const reader_t *reader, const xmlNode *element,
                           rpki_requested_t *requested)
{
    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        const rpki_set_attributes_t *names = &rpki_set_attributes[family];
        const char *text = rpki_xml_attribute(element, names->requested);
        rpki_set_t set;
        if (!text)
            continue;
        if (!read_set(reader, family, names->requested, text, &set))
            return false;
        /* An echo of Krill's spelling would put our own reply outside the schema. */
        if (text[strspn(text, names->alphabet)])
            text = rpki_set_format(family, set, reader->pool);
        if (!check_set_length(reader, names->requested, text))
            return false;
        requested->sets[family] = text;
    }
    return true;
}

static bool read_class_attributes(const reader_t *reader, const xmlNode *element,
                                  rpki_class_element_t *class)
{
    if (!read_class_name(reader, element, &class->class_name) ||
        !read_cert_url(reader, element, &class->cert_url))
        return false;

    for (rpki_family_t family = 0; family < RPKI_FAMILY_COUNT; family++) {
        /* Krill used to leave out the attribute of an empty set. */
        const char *name = rpki_set_attributes[family].held;
        const char *text = rpki_xml_attribute(element, name);
        if (text && !read_set(reader, family, name, text, &class->resources.sets[family]))
            return false;
    }

    /* Optional in both dialects: some parents send the RFC's XML under the draft's media type. */
    const char *notafter = rpki_xml_token(element, "resource_set_notafter", reader->pool);
    if (notafter && !rpki_time_parse(notafter, &class->notafter))
        return refuse(reader, "resource_set_notafter \"%.64s\" is not a time", notafter);

    class->suggested_sia_head = rpki_xml_token(element, "suggested_sia_head", reader->pool);
    return true;
}

static bool read_class(const reader_t *reader, xmlNode *element, rpki_class_element_t *class)
{
    if (!expect(reader, element, &class_shape) || !read_class_attributes(reader, element, class))
        return false;

    rpki_certificate_element_t *certificates =
        apr_pcalloc(reader->pool, xmlChildElementCount(element) * sizeof(*certificates));
    class->certificates = certificates;

    xmlNode *child = xmlFirstElementChild(element);
    for (; is_element(child, &certificate_shape); child = xmlNextElementSibling(child)) {
        rpki_certificate_element_t *certificate = &certificates[class->certificate_count++];
        if (!expect(reader, child, &certificate_shape) ||
            !read_cert_url(reader, child, &certificate->cert_url) ||
            !read_requested(reader, child, &certificate->requested) ||
            !read_base64(reader, child, &certificate->certificate))
            return false;
    }
    return expect(reader, child, &issuer_shape) && read_base64(reader, child, &class->issuer) &&
           expect_end(reader, xmlNextElementSibling(child));
}

/* Each payload reader is given the first child of <message>, which may be NULL. */
typedef bool payload_reader_t(const reader_t *reader, xmlNode *first, rpki_message_t *message);

static bool read_list(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    (void)message;
    return expect_end(reader, first);
}

static bool read_list_response(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    rpki_class_element_t *classes =
        apr_pcalloc(reader->pool, xmlChildElementCount(message->root) * sizeof(*classes));
    message->classes = classes;
    for (xmlNode *element = first; element; element = xmlNextElementSibling(element)) {
        if (!read_class(reader, element, &classes[message->class_count++]))
            return false;
    }
    return true;
}

static bool read_issue(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    rpki_request_element_t *request = &message->request;
    if (!expect(reader, first, &request_shape) ||
        !expect_end(reader, xmlNextElementSibling(first)) ||
        !read_class_name(reader, first, &request->class_name))
        return false;
    if (!read_requested(reader, first, &request->requested) ||
        !read_base64(reader, first, &request->pkcs10))
        return fail_as(reader, RPKI_STATUS_BAD_REQUEST);
    return true;
}

static bool read_issue_response(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    return expect(reader, first, &class_shape) &&
           expect_end(reader, xmlNextElementSibling(first)) &&
           read_list_response(reader, first, message);
}

static bool read_key(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    rpki_key_element_t *key = &message->key;
    if (!expect(reader, first, &key_shape) || !expect_end(reader, xmlFirstElementChild(first)) ||
        !expect_end(reader, xmlNextElementSibling(first)) ||
        !read_class_name(reader, first, &key->class_name) ||
        !read_token(reader, first, "ski", reader->rules->min_ski_length, RPKI_MAX_NAME_LENGTH,
                    &key->ski))
        return false;

    rpki_bytes_t key_id;
    if (!rpki_base64url_decode(key->ski, &key_id, reader->pool) ||
        key_id.size != sizeof(key->key_id.bytes))
        return rpki_fail_code(reader->error, RPKI_STATUS_REVOKE_NO_SUCH_KEY,
                              "ski must be the SHA-1 of a public key in URL-safe base64 "
                              "(RFC 6492 section 3.5.1)");
    memcpy(key->key_id.bytes, key_id.data, key_id.size);
    return true;
}

static bool read_error_response(const reader_t *reader, xmlNode *first, rpki_message_t *message)
{
    rpki_refusal_t *refusal = &message->refusal;
    if (!expect(reader, first, &status_shape))
        return false;
    const char *status = rpki_xml_text(first, reader->pool);
    if (!rpki_parse_unsigned(status, UINT64_MAX, &refusal->status) || refusal->status == 0)
        return refuse(reader, "the status \"%.64s\" is not a positive number", status);

    for (xmlNode *element = first; (element = xmlNextElementSibling(element));) {
        if (!expect(reader, element, &description_shape))
            return false;
        /* Krill leaves out xml:lang. */
        const xmlAttr *lang = element->properties;
        const char *language = lang && lang->children ? (char *)lang->children->content : "en";
        const char *text = rpki_xml_text(element, reader->pool);
        if (strcspn(language, "-") == 2 && strncasecmp(language, "en", 2) == 0) {
            refusal->description = text;
        } else {
            refusal->language = language;
            refusal->translation = text;
        }
    }
    return true;
}

static const struct {
    payload_reader_t *read;
    bool is_request;
} payloads[RPKI_MESSAGE_TYPE_COUNT] = {
    [RPKI_MESSAGE_LIST] = {read_list, true},
    [RPKI_MESSAGE_LIST_RESPONSE] = {read_list_response, false},
    [RPKI_MESSAGE_ISSUE] = {read_issue, true},
    [RPKI_MESSAGE_ISSUE_RESPONSE] = {read_issue_response, false},
    [RPKI_MESSAGE_REVOKE] = {read_key, true},
    [RPKI_MESSAGE_REVOKE_RESPONSE] = {read_key, false},
    [RPKI_MESSAGE_ERROR_RESPONSE] = {read_error_response, false},
};

static bool check_version(const reader_t *reader, const xmlNode *root)
{
    const char *text = rpki_xml_token(root, "version", reader->pool);
    uint64_t version;
    if (text && rpki_parse_unsigned(text + (*text == '+'), 1, &version) && version == 1)
        return true;
    return rpki_fail_code(reader->error, RPKI_STATUS_BAD_VERSION,
                          "the version must be 1, not \"%.32s\" (RFC 6492 section 3.2)",
                          text ? text : "");
}

static bool decode(const reader_t *reader, rpki_message_t *message, bool only_requests)
{
    xmlNode *root = message->root;
    const char *name;
    if (!check_version(reader, root) || !expect(reader, root, &message_shape) ||
        !read_token(reader, root, "type", 0, RPKI_MAX_NAME_LENGTH, &name))
        return false;

    for (rpki_message_type_t type = 0; type < RPKI_MESSAGE_TYPE_COUNT; type++) {
        if (strcmp(name, rpki_message_type_name(type)) == 0 &&
            (payloads[type].is_request || !only_requests)) {
            message->type = type;
            return payloads[type].read(reader, xmlFirstElementChild(root), message);
        }
    }
    return refuse(reader, "the type \"%.64s\" is %s", name,
                  only_requests ? "not list, issue or revoke" : "unknown");
}

bool rpki_message_decode(rpki_message_t *message, rpki_dialect_t dialect, apr_pool_t *pool,
                         rpki_error_t *error)
{
    return decode(&(reader_t){rpki_dialect_rules(dialect), pool, error}, message, false);
}

bool rpki_message_decode_request(rpki_message_t *message, rpki_dialect_t dialect, apr_pool_t *pool,
                                 rpki_error_t *error)
{
    return decode(&(reader_t){rpki_dialect_rules(dialect), pool, error}, message, true);
}

static bool read_party(const xmlNode *root, const char *role, const char **name, apr_pool_t *pool,
                       rpki_error_t *error)
{
    const char *token = rpki_xml_token(root, role, pool);
    *name = token ? token : "";
    return rpki_xml_length(*name) <= RPKI_MAX_NAME_LENGTH ||
           rpki_fail(error, "the %s is longer than %d characters", role, RPKI_MAX_NAME_LENGTH);
}

bool rpki_message_parse(rpki_bytes_t xml, rpki_message_t *message, apr_pool_t *pool,
                        rpki_error_t *error)
{
    char *text;
    xmlNode *root;
    if (!rpki_message_text(xml, &text, pool, error) || !rpki_xml_parse(text, &root, pool, error))
        return false;
    *message = (rpki_message_t){.root = root};
    return read_party(root, "sender", &message->sender, pool, error) &&
           read_party(root, "recipient", &message->recipient, pool, error);
}
