/*
 * XML from strangers, read with libxml2, and text made safe to write into XML or HTML. Nothing here
 * changes a setting of libxml2 that other code in the process could see. Results live in the pool.
 */
#ifndef RPKI_LIB_XML_H
#define RPKI_LIB_XML_H

#include <libxml/tree.h>

#include "lib/base/bytes.h"

enum {
    RPKI_MAX_XML_DEPTH = 16,
    RPKI_MAX_XML_NAMESPACES = 16,  /* in scope at once */
    RPKI_MAX_XML_ATTRIBUTES = 256, /* on one element */
    RPKI_MAX_XML_NODES = 50000,    /* tags and attributes */
    RPKI_XML_BYTES_PER_NODE = 32
};

/* A program with threads calls this before it starts them. */
void rpki_xml_initialise(void);

/* The text is UTF-8, whatever it declares. A DTD, and so any entity, is refused. */
bool rpki_xml_parse(const char *text, xmlNode **root, apr_pool_t *pool, rpki_error_t *error);
/* The same for a known sender, who is allowed one more node for each RPKI_XML_BYTES_PER_NODE. */
bool rpki_xml_parse_large(const char *text, xmlNode **root, apr_pool_t *pool, rpki_error_t *error);

const char *rpki_xml_name(const xmlNode *element);
const char *rpki_xml_namespace(const xmlNode *element); /* "" if it has none */

/* The value of an attribute that has no prefix, or NULL. */
const char *rpki_xml_attribute(const xmlNode *element, const char *name);
/* The same with white space collapsed, as for xsd:token. */
const char *rpki_xml_token(const xmlNode *element, const char *name, apr_pool_t *pool);

/* The text directly inside an element, without white space at either end. */
const char *rpki_xml_text(const xmlNode *element, apr_pool_t *pool);

/* In characters, as schemas count. */
size_t rpki_xml_length(const char *text);

/* Control characters and invalid UTF-8, which XML cannot carry, are written as \xNN. */
void rpki_xml_add_text(rpki_buffer_t *output, const char *text);
/* Adds ` name="value"`, or nothing if the value is NULL. */
void rpki_xml_add_attribute(rpki_buffer_t *output, const char *name, const char *value);

#endif
