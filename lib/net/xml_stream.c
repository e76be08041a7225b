#include "lib/net/xml_stream.h"

#include <string.h>
#include <sys/param.h>

#include <apr_strings.h>
#include <libxml/SAX2.h>
#include <libxml/parser.h>

#include "lib/base/pool.h"
#include "lib/base/text.h"
#include "lib/net/xml.h"

enum {
    PIECE_SIZE = 16 << 10,
    /* libxml2 holds a tag or a comment whole, and takes quadratic time over a tag's attributes. */
    MAX_MARKUP_SIZE = 32 << 10,
    /* It also keeps every name that it has met. */
    MAX_NAMES = 1000,
    MAX_NAMES_SIZE = 1 << 20,
    POINTERS_PER_ATTRIBUTE = 5 /* name, prefix, namespace, value and its end */
};

RPKI_OWNABLE(xmlParserCtxt, xmlFreeParserCtxt)

struct rpki_xml_stream {
    rpki_xml_handler_t handler;
    xmlParserCtxt *parser;
    rpki_error_t *error;
    size_t checked; /* of its first bytes */
    unsigned depth;
    bool has_root;
    bool failed;
};

/* Not xmlStopParser, which frees input that libxml2 may still read after reporting an error. */
static void stop_unless(rpki_xml_stream_t *stream, bool ok)
{
    if (ok)
        return;
    stream->failed = true;
    stream->parser->instate = XML_PARSER_EOF;
    stream->parser->disableSAX = true;
}

static void refuse(rpki_xml_stream_t *stream, const char *fault)
{
    if (!stream->failed)
        rpki_fail(stream->error, "bad XML at line %d: %.*s", xmlSAX2GetLineNumber(stream->parser),
                  (int)strcspn(fault, "\n"), fault);
    stop_unless(stream, false);
}

static void on_error(void *stream, const xmlError *fault)
{
    if (fault->level >= XML_ERR_ERROR)
        refuse(stream, fault->message ? fault->message : "not well formed");
}

static void on_doctype(void *stream, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id)
{
    (void)name, (void)public_id, (void)system_id;
    refuse(stream, "a DTD is not allowed");
}

static void on_begin(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri,
                     int namespace_count, const xmlChar **namespaces, int attribute_count,
                     int defaulted_count, const xmlChar **attributes)
{
    rpki_xml_stream_t *stream = context;
    rpki_xml_tag_t tag = {(const char *)name, uri ? (const char *)uri : "", stream->depth++,
                          attribute_count, attributes};

    (void)prefix, (void)namespaces, (void)defaulted_count;
    stream->has_root = true;
    if (tag.depth >= RPKI_MAX_XML_DEPTH)
        refuse(stream, "elements are nested too deeply");
    else if (namespace_count > RPKI_MAX_XML_NAMESPACES || attribute_count > RPKI_MAX_XML_ATTRIBUTES)
        refuse(stream, "an element has too many attributes");
    else if (!stream->failed)
        stop_unless(stream, stream->handler.begin(stream->handler.context, &tag, stream->error));
}

static void on_end(void *context, const xmlChar *name, const xmlChar *prefix, const xmlChar *uri)
{
    rpki_xml_stream_t *stream = context;

    (void)name, (void)prefix, (void)uri;
    stream->depth--;
    if (!stream->failed)
        stop_unless(stream, stream->handler.end(stream->handler.context, stream->error));
}

static void on_text(void *context, const xmlChar *text, int length)
{
    rpki_xml_stream_t *stream = context;

    if (!stream->failed)
        stop_unless(stream,
                    stream->handler.text(stream->handler.context,
                                         (rpki_bytes_t){text, (size_t)length}, stream->error));
}

rpki_xml_stream_t *rpki_xml_stream_create(rpki_xml_handler_t handler, apr_pool_t *pool,
                                          rpki_error_t *error)
{
    rpki_xml_stream_t *stream = apr_palloc(pool, sizeof *stream);
    xmlSAXHandler events = {.initialized = XML_SAX2_MAGIC,
                            .internalSubset = on_doctype,
                            .startElementNs = on_begin,
                            .endElementNs = on_end,
                            .characters = on_text,
                            .ignorableWhitespace = on_text,
                            .cdataBlock = on_text,
                            /* Its second parameter became const in libxml2 2.12. */
                            .serror = (xmlStructuredErrorFunc)on_error};

    *stream = (rpki_xml_stream_t){handler, .error = error};
    stream->parser =
        rpki_own_xmlParserCtxt(pool, xmlCreatePushParserCtxt(&events, stream, NULL, 0, NULL));
    if (!stream->parser)
        rpki_out_of_memory(APR_ENOMEM);
    /* Without NOENT, &amp; in an attribute would reach us as &#38;. */
    xmlCtxtUseOptions(stream->parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOENT);
    xmlDictSetLimit(stream->parser->dict, MAX_NAMES_SIZE);
    return stream;
}

static ptrdiff_t count_held(const xmlParserCtxt *parser)
{
    return parser->input ? parser->input->end - parser->input->cur : 0;
}

static void parse(rpki_xml_stream_t *stream, const uint8_t *data, size_t size, bool is_last)
{
    int status = xmlParseChunk(stream->parser, (const char *)data, (int)size, is_last);

    /* Of a CDATA section that has not ended, each call hands over only a few hundred bytes. */
    for (ptrdiff_t held = PTRDIFF_MAX; status == 0 &&
                                       stream->parser->instate == XML_PARSER_CDATA_SECTION &&
                                       count_held(stream->parser) < held;) {
        held = count_held(stream->parser);
        status = xmlParseChunk(stream->parser, NULL, 0, false);
    }
    if (status != 0 && !stream->parser->wellFormed)
        refuse(stream, "not well formed");
    else if (count_held(stream->parser) > MAX_MARKUP_SIZE)
        refuse(stream, "a tag or a comment is too long");
    else if (xmlDictSize(stream->parser->dict) > MAX_NAMES)
        refuse(stream, "there are too many different names");
}

/* From the first four bytes libxml2 may guess another encoding, whose faults it would print. */
static void check_start(rpki_xml_stream_t *stream, rpki_bytes_t piece)
{
    for (size_t i = 0; i < piece.size && stream->checked < 4; i++, stream->checked++) {
        if (piece.data[i] == '\0' ||
            (stream->checked == 0 && !strchr("< \t\r\n\xEF", piece.data[i])))
            refuse(stream, "it does not start with '<' in ASCII");
    }
}

bool rpki_xml_stream_add(rpki_xml_stream_t *stream, rpki_bytes_t piece)
{
    check_start(stream, piece);
    for (size_t done = 0; done < piece.size && !stream->failed; done += PIECE_SIZE)
        parse(stream, piece.data + done, MIN(piece.size - done, PIECE_SIZE), false);
    return !stream->failed;
}

bool rpki_xml_stream_finish(rpki_xml_stream_t *stream)
{
    if (!stream->failed && (!stream->has_root || stream->depth > 0))
        refuse(stream, "it ends too soon");
    if (!stream->failed)
        parse(stream, NULL, 0, true);
    return !stream->failed;
}

char *rpki_xml_tag_attribute(const rpki_xml_tag_t *tag, const char *name, apr_pool_t *pool)
{
    const xmlChar **attribute = tag->attributes;

    for (int i = 0; i < tag->attribute_count; i++, attribute += POINTERS_PER_ATTRIBUTE) {
        if (!attribute[1] && strcmp((const char *)attribute[0], name) == 0)
            return rpki_trim(apr_pstrmemdup(pool, (const char *)attribute[3],
                                            (size_t)(attribute[4] - attribute[3])));
    }
    return NULL;
}
