#include "lib/net/xml.h"

#include <limits.h>
#include <string.h>

#include <apr_strings.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"

#define WHITE_SPACE " \t\r\n"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

RPKI_OWNABLE(xmlDoc, xmlFreeDoc)
RPKI_OWNABLE(xmlParserCtxt, xmlFreeParserCtxt)

typedef struct {
    rpki_error_t *error;
    bool failed;
} outcome_t;

void rpki_xml_initialise(void)
{
    xmlInitParser();
}

/*
 * libxml2 takes quadratic time over one tag's attributes before any callback runs, so they are
 * counted first. A tag cannot hold '<', and each attribute has '=' before a quote.
 */
static bool check_markup_count(const char *text, size_t max_nodes, rpki_error_t *error)
{
    size_t nodes = 0;
    size_t attributes = 0;
    for (const char *mark = strpbrk(text, "<="); mark; mark = strpbrk(mark + 1, "<=")) {
        char next = mark[1 + strspn(mark + 1, WHITE_SPACE)];
        if (*mark == '<')
            attributes = 0;
        else if (next != '"' && next != '\'')
            continue;
        else if (++attributes > RPKI_MAX_XML_ATTRIBUTES)
            return rpki_fail(error, "an XML element has more than %d attributes",
                             RPKI_MAX_XML_ATTRIBUTES);
        if (++nodes > max_nodes)
            return rpki_fail(error, "the XML has more than %zu tags and attributes", max_nodes);
    }
    return true;
}

/*
 * Ends the parse at the first fault: libxml2 would go on, and some of its reports each copy all the
 * text so far. xmlStopParser is not safe here, as it frees input that the caller may still read.
 */
static void note_fault(xmlParserCtxt *parser, int line, const char *fault)
{
    outcome_t *outcome = parser->_private;
    if (!outcome->failed)
        rpki_fail(outcome->error, "bad XML at line %d: %.*s", line, (int)strcspn(fault, "\n"),
                  fault);
    outcome->failed = true;
    parser->instate = XML_PARSER_EOF;
    parser->disableSAX = true;
}

static void on_error(void *parser, const xmlError *fault)
{
    if (fault->level >= XML_ERR_ERROR)
        note_fault(parser, fault->line, fault->message ? fault->message : "not well formed");
}

static void refuse(xmlParserCtxt *parser, const char *fault)
{
    note_fault(parser, xmlSAX2GetLineNumber(parser), fault);
    xmlStopParser(parser);
}

static void on_doctype(void *parser, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id)
{
    (void)name, (void)public_id, (void)system_id;
    refuse(parser, "a DTD is not allowed");
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
                       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
                       int attribute_count, int defaulted_count, const xmlChar **attributes)
{
    xmlParserCtxt *parser = context;
    if (parser->nodeNr >= RPKI_MAX_XML_DEPTH)
        refuse(parser, "elements are nested too deeply");
    /* Each prefix is looked up in a list, where each declaration takes two places. */
    else if (parser->nsNr > 2 * RPKI_MAX_XML_NAMESPACES)
        refuse(parser, "too many namespaces are declared");
    else
        xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
                              attribute_count, defaulted_count, attributes);
}

static bool parse(const char *text, size_t max_nodes, int options, xmlNode **root, apr_pool_t *pool,
                  rpki_error_t *error)
{
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        text += strlen(BYTE_ORDER_MARK);
    size_t size = strlen(text);
    if (size == 0 || size > INT_MAX)
        return rpki_fail(error, "the XML is %s", size ? "too large" : "empty");
    /* This also keeps libxml2 from guessing another encoding, which would defeat the count. */
    if (text[strspn(text, WHITE_SPACE)] != '<')
        return rpki_fail(error, "bad XML: it does not start with '<'");
    if (!check_markup_count(text, max_nodes, error))
        return false;

    xmlParserCtxt *parser = rpki_own_xmlParserCtxt(pool, xmlNewParserCtxt());
    if (!parser)
        return rpki_fail(error, "cannot start the XML parser");
    outcome_t outcome = {.error = error};
    parser->_private = &outcome;
    /* The handler's second parameter became const in libxml2 2.12. */
    parser->sax->serror = (xmlStructuredErrorFunc)on_error;
    parser->sax->internalSubset = on_doctype;
    parser->sax->startElementNs = on_element;

    options |= XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOCDATA;
    xmlDoc *document =
        rpki_own_xmlDoc(pool, xmlCtxtReadMemory(parser, text, (int)size, NULL, NULL, options));
    parser->_private = NULL;
    if (outcome.failed)
        return false;
    *root = xmlDocGetRootElement(document);
    return *root || rpki_fail(error, "the XML is not well formed");
}

bool rpki_xml_parse(const char *text, xmlNode **root, apr_pool_t *pool, rpki_error_t *error)
{
    return parse(text, RPKI_MAX_XML_NODES, 0, root, pool, error);
}

bool rpki_xml_parse_large(const char *text, xmlNode **root, apr_pool_t *pool, rpki_error_t *error)
{
    /* libxml2's usual limit on a text, 10 MB, is less than the base64 of the largest object. */
    size_t max_nodes = RPKI_MAX_XML_NODES + strlen(text) / RPKI_XML_BYTES_PER_NODE;
    return parse(text, max_nodes, XML_PARSE_HUGE, root, pool, error);
}

const char *rpki_xml_name(const xmlNode *element)
{
    return (const char *)element->name;
}

const char *rpki_xml_namespace(const xmlNode *element)
{
    return element->ns && element->ns->href ? (const char *)element->ns->href : "";
}

const char *rpki_xml_attribute(const xmlNode *element, const char *name)
{
    for (const xmlAttr *attribute = element->properties; attribute; attribute = attribute->next) {
        /* Without entities, a value is at most one text node. */
        if (!attribute->ns && strcmp((const char *)attribute->name, name) == 0)
            return attribute->children ? (const char *)attribute->children->content : "";
    }
    return NULL;
}

const char *rpki_xml_token(const xmlNode *element, const char *name, apr_pool_t *pool)
{
    const char *value = rpki_xml_attribute(element, name);
    if (!value)
        return NULL;

    rpki_buffer_t token = {.pool = pool};
    while (*(value += strspn(value, WHITE_SPACE))) {
        size_t length = strcspn(value, WHITE_SPACE);
        if (token.size)
            rpki_buffer_add_text(&token, " ");
        rpki_buffer_add(&token, value, length);
        value += length;
    }
    return rpki_buffer_text(&token);
}

const char *rpki_xml_text(const xmlNode *element, apr_pool_t *pool)
{
    rpki_buffer_t text = {.pool = pool};
    for (const xmlNode *node = element->children; node; node = node->next) {
        if (node->type == XML_TEXT_NODE && node->content)
            rpki_buffer_add_text(&text, (const char *)node->content);
    }
    while (text.size && strchr(WHITE_SPACE, text.data[text.size - 1]))
        text.data[--text.size] = '\0';
    const char *start = rpki_buffer_text(&text);
    return start + strspn(start, WHITE_SPACE);
}

size_t rpki_xml_length(const char *text)
{
    size_t length = 0;
    for (; *text; text++)
        length += (*text & 0xC0) != 0x80;
    return length;
}

static const struct {
    const char *text;
    const char *escaped;
} escapes[] = {
    {"&", "&amp;"},
    {"<", "&lt;"},
    {">", "&gt;"},
    {"\"", "&quot;"},
    {"'", "&#39;"},
    /* Valid UTF-8, but not characters of XML. */
    {"\xEF\xBF\xBE", "?"},
    {"\xEF\xBF\xBF", "?"},
};

/* Adds the first character, escaped if need be, and returns how many bytes it took. */
static size_t add_escaped(rpki_buffer_t *output, const char *text)
{
    for (size_t i = 0; i < RPKI_COUNT(escapes); i++) {
        size_t length = strlen(escapes[i].text);
        if (strncmp(text, escapes[i].text, length) == 0) {
            rpki_buffer_add_text(output, escapes[i].escaped);
            return length;
        }
    }
    rpki_buffer_add(output, text, 1);
    return 1;
}

void rpki_xml_add_text(rpki_buffer_t *output, const char *text)
{
    text = rpki_printable(text, output->pool);
    while (*text) {
        size_t plain = strcspn(text, "&<>\"'\xEF");
        rpki_buffer_add(output, text, plain);
        text += plain;
        if (*text)
            text += add_escaped(output, text);
    }
}

void rpki_xml_add_attribute(rpki_buffer_t *output, const char *name, const char *value)
{
    if (!value)
        return;
    rpki_buffer_printf(output, " %s=\"", name);
    rpki_xml_add_text(output, value);
    rpki_buffer_add_text(output, "\"");
}
