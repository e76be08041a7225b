/*
 * XML from strangers that is too large to hold, read piece by piece with libxml2 in bounded memory.
 * A DTD, and so any entity, is refused. Call rpki_xml_initialise before threads start.
 */
#ifndef RPKI_LIB_XML_STREAM_H
#define RPKI_LIB_XML_STREAM_H

#include "lib/base/bytes.h"

typedef struct {
    const char *name;
    const char *space; /* its namespace, or "" */
    unsigned depth;    /* 0 for the root */
    int attribute_count;
    const unsigned char **attributes; /* as libxml2 gives them */
} rpki_xml_tag_t;

/* What they are given lasts for the call. One that fails fills in the error, and ends the stream.
 */
typedef struct {
    bool (*begin)(void *context, const rpki_xml_tag_t *tag, rpki_error_t *error);
    bool (*text)(void *context, rpki_bytes_t piece, rpki_error_t *error);
    bool (*end)(void *context, rpki_error_t *error);
    void *context;
} rpki_xml_handler_t;

typedef struct rpki_xml_stream rpki_xml_stream_t;

/* It lives in the pool, and reports each failure in that error. */
rpki_xml_stream_t *rpki_xml_stream_create(rpki_xml_handler_t handler, apr_pool_t *pool,
                                          rpki_error_t *error);

bool rpki_xml_stream_add(rpki_xml_stream_t *stream, rpki_bytes_t piece);

/* Fails unless the document was whole. */
bool rpki_xml_stream_finish(rpki_xml_stream_t *stream);

/* The value of an attribute that has no prefix, without white space at its ends. Or NULL. */
char *rpki_xml_tag_attribute(const rpki_xml_tag_t *tag, const char *name, apr_pool_t *pool);

#endif
