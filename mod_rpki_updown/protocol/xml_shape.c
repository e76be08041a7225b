#include "protocol/xml_shape.h"

#include <string.h>

#include <apr_strings.h>

#include "lib/base/saved_file.h"
#include "lib/base/text.h"

bool rpki_message_text(rpki_bytes_t xml, char **text, apr_pool_t *pool, rpki_error_t *error)
{
    *text = apr_pstrmemdup(pool, xml.size ? (const char *)xml.data : "", xml.size);
    /* Only UTF-16 has zero bytes. */
    return strlen(*text) == xml.size || rpki_text_decode(xml, text, pool, error) ||
           rpki_fail(error, "bad XML: it is neither UTF-8 nor UTF-16");
}

bool rpki_shape_names(const xmlNode *element, const char *namespace, const rpki_shape_t *shape)
{
    return element && strcmp(rpki_xml_name(element), shape->name) == 0 &&
           strcmp(rpki_xml_namespace(element), namespace) == 0;
}

bool rpki_shape_end(const xmlNode *element, rpki_error_t *error)
{
    return !element || rpki_fail(error, "unexpected element <%.64s> in <%s>",
                                 rpki_xml_name(element), rpki_xml_name(element->parent));
}

static bool check_attribute(const xmlAttr *attribute, const rpki_shape_t *shape, apr_pool_t *pool,
                            rpki_error_t *error)
{
    const char *name = (const char *)attribute->name;
    if (attribute->ns)
        name = rpki_format(pool, "%s:%s", (const char *)attribute->ns->prefix, name);
    for (size_t i = 0; i < RPKI_MAX_SHAPE_ATTRIBUTES && shape->attributes[i]; i++) {
        if (strcmp(name, shape->attributes[i]) == 0)
            return true;
    }
    return rpki_fail(error, "unknown attribute %.64s on <%s>", name, shape->name);
}

bool rpki_shape_check(xmlNode *element, const char *namespace, const rpki_shape_t *shape,
                      apr_pool_t *pool, rpki_error_t *error)
{
    if (!element)
        return rpki_fail(error, "the element <%s> is missing", shape->name);
    if (strcmp(rpki_xml_name(element), shape->name) != 0)
        return rpki_fail(error, "unexpected element <%.64s> in place of <%s>",
                         rpki_xml_name(element), shape->name);
    if (!rpki_shape_names(element, namespace, shape))
        return rpki_fail(error, "<%s> must be in the namespace %s", shape->name, namespace);
    for (const xmlAttr *attribute = element->properties; attribute; attribute = attribute->next) {
        if (!check_attribute(attribute, shape, pool, error))
            return false;
    }
    if (shape->holds_text)
        return rpki_shape_end(xmlFirstElementChild(element), error);
    return !*rpki_xml_text(element, pool) ||
           rpki_fail(error, "unexpected text in <%s>", shape->name);
}
