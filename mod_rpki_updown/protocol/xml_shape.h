/* What the readers of up-down and publication messages share: parsing, and an element's shape. */
#ifndef RPKI_PROTOCOL_XML_SHAPE_H
#define RPKI_PROTOCOL_XML_SHAPE_H

#include "lib/net/xml.h"

enum {
    RPKI_MAX_SHAPE_ATTRIBUTES = 7
};

/* An element holds either text or other elements. */
typedef struct {
    const char *name;
    bool holds_text;
    const char *attributes[RPKI_MAX_SHAPE_ATTRIBUTES];
} rpki_shape_t;

/* A message's content, which is UTF-8 or UTF-16, as UTF-8. */
bool rpki_message_text(rpki_bytes_t xml, char **text, apr_pool_t *pool, rpki_error_t *error);

/* By its name and namespace alone. The element may be NULL. */
bool rpki_shape_names(const xmlNode *element, const char *namespace, const rpki_shape_t *shape);

/* Fails if the element is NULL or another, or has an attribute or content that the shape lacks. */
bool rpki_shape_check(xmlNode *element, const char *namespace, const rpki_shape_t *shape,
                      apr_pool_t *pool, rpki_error_t *error);

/* Fails unless the element is NULL. */
bool rpki_shape_end(const xmlNode *element, rpki_error_t *error);

#endif
