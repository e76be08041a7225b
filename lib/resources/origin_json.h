/* The JSON form of a file of payloads. */
#ifndef RPKI_LIB_ORIGIN_JSON_H
#define RPKI_LIB_ORIGIN_JSON_H

#include "lib/resources/origin_file.h"

/* A list of objects with an AS, a prefix and a maximum length: alone, or as the member "roas". */
bool rpki_origin_json_read(const char *text, rpki_origin_visitor_t *visitor, void *context,
                           apr_array_header_t *customers, rpki_error_t *error);

#endif
